! Every method of the Fortran module, on problems with known roots.
module problems
    use, intrinsic :: iso_fortran_env, only: real64
    use rekry
    implicit none
    integer, parameter :: n = 30, dp = real64
    real(dp) :: root(n), diagonal(n), lowest = huge(1.0_dp)
    integer :: products = 0, setups = 0, events = 0
    type(rekry_linear) :: inner
contains
    subroutine check(condition, what)
        logical, intent(in) :: condition
        character(*), intent(in) :: what
        if (condition) return
        print '(2a)', 'failed: ', what
        error stop 1
    end subroutine

    subroutine ok(status)
        integer, intent(in) :: status
        call check(status == REKRY_OK, 'a status')
    end subroutine

    integer function residual(u, f)
        real(dp), intent(in), contiguous :: u(:)
        real(dp), intent(out), contiguous :: f(:)
        lowest = min(lowest, minval(u))
        f = 2*(u - root) - eoshift(u - root, 1) + u**3 - root**3
        residual = 0
    end function

    integer function map(u, g)
        real(dp), intent(in), contiguous :: u(:)
        real(dp), intent(out), contiguous :: g(:)
        map = residual(u, g)
        g = u - g/10
    end function

    integer function jv(u, v, out)
        real(dp), intent(in), contiguous :: u(:), v(:)
        real(dp), intent(out), contiguous :: out(:)
        products = products + 1
        out = (2 + 3*u**2)*v - eoshift(v, 1)
        jv = 0
    end function

    integer function setup(u, f)
        real(dp), intent(in), contiguous :: u(:), f(:)
        setups = setups + 1
        diagonal = 2 + 3*u**2
        setup = size(f) - n
    end function

    integer function matvec(x, y)
        real(dp), intent(in), contiguous :: x(:)
        real(dp), intent(out), contiguous :: y(:)
        y = diagonal*x - eoshift(x, 1)
        matvec = 0
    end function

    ! Each row lists the entry above the diagonal first, and the last row has none.
    integer function assemble(u, values)
        real(dp), intent(in), contiguous :: u(:)
        real(dp), intent(out), contiguous :: values(:)
        diagonal = 2 + 3*u**2
        assemble = assemble_linear(values)
    end function

    integer function assemble_linear(values)
        real(dp), intent(out), contiguous :: values(:)
        values(1::2) = -1
        values(2::2) = diagonal(:n - 1)
        values(size(values)) = diagonal(n)
        assemble_linear = 0
    end function

    integer function jacobi(r, z)
        real(dp), intent(in), contiguous :: r(:)
        real(dp), intent(out), contiguous :: z(:)
        z = r/diagonal
        jacobi = 0
    end function

    ! One solver inside another's callback.
    integer function precond(u, r, z)
        real(dp), intent(in), contiguous :: u(:), r(:)
        real(dp), intent(out), contiguous :: z(:)
        z = 0*u
        precond = inner%solve(r, z)
    end function

    integer function impatient(event)
        type(rekry_event), intent(in) :: event
        events = events + 1
        impatient = merge(1, 0, event%kind == REKRY_EVENT_NONLINEAR .and. event%iteration == 1 &
                          .and. event%norm > event%tolerance .and. len(event%text) > 0)
    end function
end module

program test_fortran
    use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
    use problems
    implicit none
    type(rekry_solver) :: solver
    real(dp) :: u(n), f(n), strided(2, n), error, calls
    integer :: i, status, unit
    integer, allocatable :: row_start(:), columns(:), starts(:), indices(:)
    real(dp), allocatable :: values(:)

    root = [(1 + sin(real(i, dp))/2, i=1, n)]
    u = 2
    call check(solver%solve(u) == REKRY_BAD_ARGUMENT, 'a solver that was not created')
    call check(solver%create(-1) == REKRY_BAD_ARGUMENT, 'a negative size')
    call ok(solver%create(n))
    call ok(solver%set_residual(residual))
    call check(solver%solve(u(2:)) == REKRY_BAD_ARGUMENT, 'a short array')
    call check(solver%message() == 'an array has 29 entries, but needs 30', 'its message')
    call check(solver%set('newton.rtl', 1) == REKRY_BAD_OPTION, 'an unknown option')
    call check(index(solver%message(), 'newton.rtol') > 0, 'the nearest option')
    call check(ieee_is_nan(solver%stat('none')), 'an unknown statistic')
    call check(solver%get('none') == '', 'an unknown key')
    call ok(solver%set('newton.rtol', 1e-10_dp))
    call ok(solver%set('linear.restart   ', 12))
    call ok(solver%set('linear.recycle', .false.))
    call check(solver%get('linear.restart')//solver%get('linear.recycle') == '12false', 'options')

    strided = 2
    call ok(solver%set_bounds(lower=0.49_dp + 0*u))
    call ok(solver%set_scaling(f_scale=u))
    call ok(solver%set_field('inlet', [(i < 3, i=1, n)], 0.0_dp, 1e-11_dp))
    call ok(solver%solve(strided(1, :)))
    call check(maxval(abs(strided(1, :) - root)) < 1e-8_dp, 'the root, in a strided array')
    call check(minval(strided(2, :)) >= 2 .and. lowest >= 0.49_dp, 'neighbours and bounds')
    call check(solver%stat('field.inlet') <= 1e-11_dp, 'the field')

    call ok(solver%save('fortran.checkpoint'))
    calls = solver%stat('residuals')
    call ok(solver%create(n))
    call ok(solver%load('fortran.checkpoint'))
    call check(nint(solver%stat('residuals')) == nint(calls), 'the checkpoint')
    open (newunit=unit, file='fortran.checkpoint', status='replace')
    write (unit, '(a)') 'preset: plain'
    flush (unit)
    call ok(solver%read_yaml('fortran.checkpoint'))
    close (unit, status='delete')
    call check(solver%load('fortran.checkpoint') == REKRY_BAD_FILE, 'a missing file')

    call ok(inner%create(n))
    call ok(inner%set('linear.method', 'gcrodr'))
    call ok(inner%set_operator(matvec))
    call ok(inner%set_preconditioner(jacobi))
    call ok(inner%set_trouble_space(reshape(root, [n, 1])))
    call check(inner%set_null_space(strided) == REKRY_BAD_ARGUMENT, 'columns of the wrong length')
    call ok(inner%set_null_space(reshape(root, [n, 0])))
    call ok(solver%set_residual(residual))
    call ok(solver%set_jv(jv))
    call ok(solver%set_preconditioner(precond, setup))
    call ok(solver%solve(u))
    call check(maxval(abs(u - root)) < 1e-6_dp, 'the root, with an inner solver')
    call check(nint(solver%stat('last.matvecs')) == products .and. setups > 0, 'the callbacks')
    call ok(solver%check_jv(u, error, v=root))
    call check(error < 1e-6_dp, 'the check of Jv')

    diagonal = 3
    call ok(inner%reset())
    call ok(inner%set_preconditioner())
    call ok(matvec(root, f))
    u = 0
    call ok(inner%solve(f, u))
    call check(maxval(abs(u - root)) < 1e-6_dp, 'the linear solve')
    call check(size(inner%ritz_values()) > 0, 'there are Ritz values')
    call check(all(abs(inner%ritz_values() - 3) < 1.5_dp), 'they surround the diagonal')

    call ok(solver%create(n))
    call ok(solver%set_fixed_point(map))
    call ok(solver%set_monitor(impatient))
    u = 2
    call check(solver%solve(u) == REKRY_STOPPED, 'the monitor')
    call ok(solver%reject())
    call ok(solver%set_monitor())
    do i = 1, 2
        u = 1
        status = REKRY_CONTINUE
        do while (status == REKRY_CONTINUE)
            if (i == 1) call ok(map(u, f))
            if (i == 1) status = solver%step_fixed_point(u, f)
            if (i == 2) call ok(residual(u, f))
            if (i == 2) status = solver%step_residual(u, f)
        end do
        call check(status == REKRY_OK .and. maxval(abs(u - root)) < 1e-6_dp, 'a caller-owned loop')
        call ok(solver%reset())
    end do
    call check(solver%step_residual(u) == REKRY_REFUSED, 'a guess that cannot be evaluated')
    u = 1
    call ok(map(u, f))
    call check(solver%step_fixed_point(u, f) == REKRY_CONTINUE, 'an open loop')
    call ok(map(u, f))
    call ok(solver%accept(u, f))
    call ok(solver%accept(u))
    call check(solver%stat('carried') > 0, 'the history after accepting')
    call ok(solver%set('newton.rtol', 1))
    call ok(solver%set_field('all', spread(.true., 1, n), 0.0_dp, 0.0_dp))
    call ok(solver%set_field_size_rtol('all', 1e-11_dp))
    call ok(solver%solve(u))
    call check(maxval(abs(u - root)) < 1e-6_dp, 'a tolerance relative to the size')

    row_start = [(2*i - 1, i=1, n), 2*n]
    columns = [(i + 1, i, i=1, n - 1), n]
    call ok(solver%create(n))
    call ok(solver%set_residual(residual))
    call check(solver%set_jacobian(row_start, columns(2:)) == REKRY_BAD_ARGUMENT, 'few columns')
    call check(solver%set_jacobian(row_start, columns - 1) == REKRY_BAD_ARGUMENT, 'a column 0')
    call check(solver%jacobian(starts, indices, values) == REKRY_UNSUPPORTED, 'no matrix yet')
    call ok(solver%set_jacobian(row_start, columns, assemble))
    u = root + 1e-4_dp
    call ok(solver%solve(u))
    call check(nint(solver%stat('jacobian.probes')) == 0, 'an assembled Jacobian')
    call ok(solver%jacobian(starts, indices, values))
    call check(all(starts == row_start) .and. all(indices(1::2) == [(i, i=1, n)]), 'its pattern')
    call check(maxval(abs(values(1::2) - 2 - 3*root**2)) < 1e-2_dp, 'its diagonal')
    call ok(solver%set_jacobian())
    call ok(inner%set_matrix(row_start, columns, assemble_linear))
    call ok(matvec(root, f))
    u = 0
    call ok(inner%solve(f, u))
    call ok(inner%matrix(starts, indices, values))
    call check(maxval(abs(values(1::2) - diagonal)) < 1e-14_dp, 'an assembled operator')
    call solver%destroy()
    call inner%destroy()
    deallocate (row_start, columns, starts, indices, values)
end program
