! A program of release 1.0 that uses every public name of the module, and every argument by keyword.
module released_callbacks
    use, intrinsic :: iso_c_binding, only: dp => c_double
    use rekry, only: rekry_event, REKRY_EVENT_DECISION
    implicit none
contains
    integer function twice(in, out)
        real(dp), intent(in), contiguous :: in(:)
        real(dp), intent(out), contiguous :: out(:)
        out = 2*in
        twice = 0
    end function

    integer function squares(in, out)
        real(dp), intent(in), contiguous :: in(:)
        real(dp), intent(out), contiguous :: out(:)
        out = in**2 - [4, 9]
        squares = 0
    end function

    integer function slopes(u, in, out)
        real(dp), intent(in), contiguous :: u(:), in(:)
        real(dp), intent(out), contiguous :: out(:)
        out = 2*u*in
        slopes = 0
    end function

    integer function prepare(u, f)
        real(dp), intent(in), contiguous :: u(:), f(:)
        prepare = size(u) - size(f)
    end function

    integer function watch(event)
        type(rekry_event), intent(in) :: event
        watch = 0
        if (event%kind > REKRY_EVENT_DECISION) return
        if (event%iteration < 0 .or. event%norm < -event%tolerance) watch = 1 + len(event%text)
    end function
end module

program released
    use rekry
    use released_callbacks
    implicit none
    type(rekry_solver) :: solver
    type(rekry_linear) :: linear
    procedure(rekry_function), pointer :: a_function
    procedure(rekry_jacobian), pointer :: a_jacobian
    procedure(rekry_setup), pointer :: a_setup
    procedure(rekry_monitor), pointer :: a_monitor
    real(dp) :: u(2), one(2) = 1, none(2, 0), error

    a_function => squares
    a_jacobian => slopes
    a_setup => prepare
    a_monitor => watch
    call expect(all([REKRY_OK, REKRY_CONTINUE, REKRY_MAX_ITERATIONS, REKRY_STAGNATED, &
                     REKRY_BREAKDOWN, REKRY_DIVERGED, REKRY_NOT_FINITE, REKRY_REFUSED, &
                     REKRY_STOPPED] == [0, 1, 2, 3, 4, 5, 6, 7, 8]))
    call expect(all([REKRY_BAD_ARGUMENT, REKRY_BAD_OPTION, REKRY_BAD_FILE, REKRY_NO_MEMORY, &
                     REKRY_CALLBACK_FAILED, REKRY_UNSUPPORTED] == -[1, 2, 3, 4, 5, 6]))
    call expect(all([REKRY_EVENT_NONLINEAR, REKRY_EVENT_LINEAR, REKRY_EVENT_DECISION] == [0, 1, 2]))

    call ok(solver%create(n=2))
    call ok(solver%set_fixed_point(map=twice))
    call ok(solver%set_residual(residual=a_function))
    call ok(solver%set_jv(jv=a_jacobian))
    call ok(solver%set_preconditioner(precond=a_jacobian, setup=a_setup))
    call ok(solver%set_monitor(monitor=a_monitor))
    call ok(solver%set_scaling(u_scale=one, f_scale=one))
    call ok(solver%set_bounds(lower=0*one, upper=9*one))
    call ok(solver%set_field(name='first', mask=[.true., .false.], rtol=1e-6_dp, atol=0.0_dp))
    call ok(solver%set_null_space(basis=none))
    call ok(solver%set_trouble_space(trouble=none, test=none))
    call ok(solver%set(key='linear.method', value='gmres'))
    call ok(solver%set(key='newton.rtol', value=1e-10_dp))
    call ok(solver%set(key='linear.restart', value=10))
    call ok(solver%set(key='linear.recycle', value=.false.))
    call expect(solver%get(key='linear.method') == 'gmres')
    call expect(solver%read_yaml(path='absent.yaml') == REKRY_BAD_FILE)
    call expect(index(solver%message(), 'absent.yaml') > 0)
    call ok(solver%check_jv(u=one, error=error, v=one))
    u = 1
    call ok(solver%solve(u=u))
    call expect(error < 1e-6 .and. all(abs(u - [2, 3]) < 1e-8))
    call expect(nint(solver%stat(name='solves')) == 1)
    call expect(size(solver%ritz_values()) <= 2)
    call ok(solver%save(path='fortran.checkpoint'))
    call ok(solver%load(path='fortran.checkpoint'))
    call ok(solver%reset())
    call expect(solver%step_residual(u=u, f=one) == REKRY_CONTINUE)
    call ok(solver%reject())
    call expect(solver%step_fixed_point(u=u, g=one) == REKRY_CONTINUE)
    call solver%destroy()

    call ok(linear%create(n=2))
    call ok(linear%set_operator(matvec=twice))
    call ok(linear%set_preconditioner(precond=twice))
    call ok(linear%solve(b=one, x=u))
    call expect(all(abs(u - 0.5) < 1e-7))
    call linear%destroy()
contains
    subroutine expect(holds)
        logical, intent(in) :: holds
        if (.not. holds) error stop 'a released call has changed'
    end subroutine

    subroutine ok(status)
        integer, intent(in) :: status
        call expect(status == REKRY_OK)
    end subroutine
end program
