! A travelling reaction front, du/dt = u'' + u(1 - u), by backward Euler.
module front
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none
    integer, parameter :: n = 1000, steps = 200
    real(real64), parameter :: h = 0.1_real64, dt = 0.01_real64
    real(real64) :: old(n)
contains
    function exact(step)
        integer, intent(in) :: step
        real(real64) :: exact(n)
        integer :: i
        exact = [((1 + exp((i - n/2)*h/sqrt(6.0_real64) - 5*step*dt/6))**(-2), i=1, n)]
    end function

    integer function residual(u, f)
        real(real64), intent(in), contiguous :: u(:)
        real(real64), intent(out), contiguous :: f(:)
        f = u - old - dt*((eoshift(u, -1, 1.0_real64) - 2*u + eoshift(u, 1))/h**2 + u*(1 - u))
        residual = 0
    end function
end module

program time_loop
    use front
    use rekry
    implicit none
    type(rekry_solver) :: solver
    real(real64) :: u(n), error
    integer :: status, step

    u = exact(0)
    status = solver%create(n)
    if (status == REKRY_OK) status = solver%set_residual(residual)
    do step = 1, steps
        if (status /= REKRY_OK) exit
        old = u
        status = solver%solve(u)
    end do
    print '(a)', solver%message()

    error = maxval(abs(u - exact(steps)))
    print '(i0, a, es8.1, a)', nint(solver%stat('residuals')), ' residual calls, and', error, &
        ' from the exact front'
    call solver%destroy()
    if (status /= REKRY_OK .or. error > 2e-3_real64) error stop 1
end program
