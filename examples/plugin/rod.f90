! A rod that radiates, du/dt = u'' - u**4 + source, by backward Euler, as a model for `rekry run`:
!
!     gfortran -shared -fPIC $(pkg-config --variable=fortran_model_source rekry) rod.f90 \
!         -o rod.so $(pkg-config --libs rekry)
module rods
    use, intrinsic :: iso_c_binding
    use rekry_models
    implicit none

    type, extends(rekry_model_type) :: rod
        real(c_double) :: dt = 0, source = 0
        real(c_double), allocatable :: known(:)
    contains
        procedure :: create, begin_step, residual, accept_step
    end type

contains

    type(c_ptr) function rekry_model_get() bind(c)
        type(rod) :: model
        rekry_model_get = rekry_model_export(model, "rod", 20, [ &
            rekry_parameter("size", 50, min=1), rekry_parameter("dt", 0.01d0, min=0d0)])
    end function

    integer function create(self, values, steps)
        class(rod), intent(inout) :: self
        real(c_double), intent(in) :: values(:)
        integer, intent(in) :: steps
        integer :: i
        self%size = nint(values(1))
        self%dt = values(2)
        self%open_ended = .true.
        self%state = [100d0] ! the fuel that is left; checkpoints hold this array
        call self%add_field("temperature", [(.true., i = 1, self%size)])
        create = merge(0, -1, steps > 0)
    end function

    integer function begin_step(self, step, old)
        class(rod), intent(inout) :: self
        integer, intent(in) :: step
        real(c_double), intent(in) :: old(:)
        self%source = self%state(1) * min(1d0, (step + 1) / 4d0)
        self%known = old + self%dt * self%source
        begin_step = 0
    end function

    integer function residual(self, u, f)
        class(rod), intent(inout) :: self
        real(c_double), intent(in) :: u(:)
        real(c_double), intent(out) :: f(:)
        f = (eoshift(u, 1) - 2 * u + eoshift(u, -1)) * (self%size + 1d0)**2
        f = u - self%known - self%dt * (f - u**4)
        residual = 0
    end function

    integer function accept_step(self, u)
        class(rod), intent(inout) :: self
        real(c_double), intent(in) :: u(:)
        self%state(1) = self%state(1) * exp(-self%dt * sum(u) / self%size)
        accept_step = 0
    end function
end module
