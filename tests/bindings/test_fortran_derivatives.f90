! Continuation, tangents and adjoints from Fortran, on F = (x³ − 3x − s, y − x).
module s_curve
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none
    integer, parameter :: dp = real64
    real(dp) :: load
    integer :: products = 0, inverses = 0
contains
    subroutine check(condition, what)
        logical, intent(in) :: condition
        character(*), intent(in) :: what
        if (condition) return
        print '(2a)', 'failed: ', what
        error stop 1
    end subroutine

    integer function set_load(s)
        real(dp), intent(in) :: s
        load = s
        set_load = 0
    end function

    integer function residual(u, f)
        real(dp), intent(in), contiguous :: u(:)
        real(dp), intent(out), contiguous :: f(:)
        f = [u(1)**3 - 3*u(1) - load, u(2) - u(1)]
        residual = 0
    end function

    integer function jtv(u, v, out)
        real(dp), intent(in), contiguous :: u(:), v(:)
        real(dp), intent(out), contiguous :: out(:)
        products = products + 1
        out = [(3*u(1)**2 - 3)*v(1) - v(2), v(2)]
        jtv = 0
    end function

    integer function jacobi(u, r, z)
        real(dp), intent(in), contiguous :: u(:), r(:)
        real(dp), intent(out), contiguous :: z(:)
        inverses = inverses + 1
        z = r/[3*u(1)**2 - 3, 1.0_dp]
        jacobi = 0
    end function
end module

program test_derivatives
    use rekry
    use s_curve
    implicit none
    type(rekry_solver) :: solver
    type(rekry_path_point) :: point
    real(dp) :: u(2) = -2.5_dp, answer(2), folds(2) = 0
    integer :: status

    call check(solver%create(2) == REKRY_OK, 'creating')
    call check(solver%set_residual(residual) == REKRY_OK, 'the residual')
    call check(solver%set_parameter(set_load) == REKRY_OK, 'the parameter')
    point = solver%path_point()
    call check(point%index == -1, 'no point before a path')
    status = solver%path_begin(u, -10.0_dp, 18.0_dp)
    do while (status == REKRY_CONTINUE)
        status = solver%path_next(u, 18.0_dp)
        point = solver%path_point()
        if (point%kind == REKRY_POINT_FOLD) folds(min(point%folds, 2)) = point%parameter
    end do
    call check(status == REKRY_OK .and. point%kind == REKRY_POINT_TARGET, solver%message())
    call check(maxval(abs([folds, u] - [2, -2, 3, 3])) < 1e-6_dp, 'the folds and the end')

    call check(solver%tangent(u, [24.0_dp, 1.0_dp], answer) == REKRY_OK, 'a tangent')
    call check(maxval(abs(answer - [1, 2])) < 1e-6_dp, 'its value')
    call check(solver%adjoint(u, [23.0_dp, 1.0_dp], answer) == REKRY_OK, 'an adjoint')
    call check(maxval(abs(answer - 1)) < 1e-6_dp, 'its value')
    call check(solver%adjoint(u, u, answer(:1)) == REKRY_BAD_ARGUMENT, 'a short array')

    call check(solver%set('jacobian.probe', 'off') == REKRY_OK, 'an option')
    call check(solver%set_transpose(jtv, jacobi) == REKRY_OK, 'the transpose')
    call check(solver%adjoint(u, [22.0_dp, 2.0_dp], answer) == REKRY_OK, 'an adjoint by it')
    call check(maxval(abs(answer - [1, 2])) < 1e-6_dp .and. min(products, inverses) > 0, 'that one')
    call solver%destroy()
end program
