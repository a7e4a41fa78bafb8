! Rekry for Fortran 2008, on <rekry/array.h>. Compile this file with your program's compiler.
!
! Each method is the C function of the same name and returns its status. An absent optional argument
! stands for NULL. One file holds two modules, so that users have one thing to compile.

! The C functions. Those of one shape share an interface.
module rekry_c
    use, intrinsic :: iso_c_binding
    implicit none

    type, bind(c) :: c_event
        integer(c_int) :: kind, iteration
        real(c_double) :: norm, tolerance
        type(c_ptr) :: text
    end type

    type, bind(c) :: rekry_path_point
        integer(c_int) :: kind = -1, index = -1, folds = 0, heading = 0
        real(c_double) :: parameter = 0, norm = 0
    end type

    abstract interface
        integer(c_int) function c_create(n, handle) bind(c)
            import
            integer(c_size_t), value :: n
            type(c_ptr), intent(out) :: handle
        end function
        subroutine c_destroy(handle) bind(c)
            import
            type(c_ptr), value :: handle
        end subroutine
        integer(c_int) function c_command(handle) bind(c)
            import
            type(c_ptr), value :: handle
        end function
        integer(c_int) function c_set_callback(handle, callback, user) bind(c)
            import
            type(c_ptr), value :: handle, user
            type(c_funptr), value :: callback
        end function
        integer(c_int) function c_two_arrays(handle, first, second) bind(c)
            import
            type(c_ptr), value :: handle, first, second
        end function
        integer(c_int) function c_three_arrays(handle, first, second, third) bind(c)
            import
            type(c_ptr), value :: handle, first, second, third
        end function
        integer(c_int) function c_two_callbacks(handle, first, second, user) bind(c)
            import
            type(c_ptr), value :: handle, user
            type(c_funptr), value :: first, second
        end function
        integer(c_int) function c_null_space(handle, count, basis) bind(c)
            import
            type(c_ptr), value :: handle, basis
            integer(c_int), value :: count
        end function
        integer(c_int) function c_trouble_space(handle, count, trouble, test) bind(c)
            import
            type(c_ptr), value :: handle, trouble, test
            integer(c_int), value :: count
        end function
        integer(c_int) function c_file(handle, path) bind(c)
            import
            type(c_ptr), value :: handle
            character(kind=c_char), intent(in) :: path(*)
        end function
        integer(c_int) function c_set(handle, key, text) bind(c)
            import
            type(c_ptr), value :: handle
            character(kind=c_char), intent(in) :: key(*), text(*)
        end function
        integer(c_int) function c_set_real(handle, key, number) bind(c)
            import
            type(c_ptr), value :: handle
            character(kind=c_char), intent(in) :: key(*)
            real(c_double), value :: number
        end function
        integer(c_int) function c_get(handle, key, text, capacity) bind(c)
            import
            type(c_ptr), value :: handle, text
            character(kind=c_char), intent(in) :: key(*)
            integer(c_size_t), value :: capacity
        end function
        integer(c_int) function c_stat(handle, name, number) bind(c)
            import
            type(c_ptr), value :: handle
            character(kind=c_char), intent(in) :: name(*)
            real(c_double), intent(out) :: number
        end function
        integer(c_int) function c_ritz_values(handle, capacity, re, im, count) bind(c)
            import
            type(c_ptr), value :: handle
            integer(c_int), value :: capacity
            real(c_double), intent(out) :: re(*), im(*)
            integer(c_int), intent(out) :: count
        end function
        integer(c_int) function c_set_matrix(handle, row_start, columns, callback, user) bind(c)
            import
            type(c_ptr), value :: handle, row_start, columns, user
            type(c_funptr), value :: callback
        end function
        integer(c_int) function c_matrix(handle, capacity, row_start, columns, values, count) &
            bind(c)
            import
            type(c_ptr), value :: handle, row_start, columns, values
            integer(c_int64_t), value :: capacity
            integer(c_int64_t), intent(out) :: count
        end function
        type(c_ptr) function c_message(handle) bind(c)
            import
            type(c_ptr), value :: handle
        end function
    end interface

    procedure(c_create), bind(c) :: rekry_array_create, rekry_array_linear_create
    procedure(c_destroy), bind(c) :: rekry_solver_destroy, rekry_linear_destroy
    procedure(c_command), bind(c) :: rekry_solver_reset, rekry_linear_reset, rekry_solver_reject
    procedure(c_set_callback), bind(c) :: rekry_array_set_residual, rekry_array_set_fixed_point, &
        rekry_array_set_jv, rekry_array_linear_set_operator, &
        rekry_array_linear_set_preconditioner, rekry_solver_set_monitor, rekry_linear_set_monitor
    procedure(c_two_arrays), bind(c) :: rekry_array_set_scaling, rekry_array_set_bounds, &
        rekry_array_step_residual, rekry_array_step_fixed_point, rekry_array_accept, &
        rekry_array_linear_solve
    procedure(c_set_callback), bind(c) :: rekry_solver_set_parameter
    procedure(c_two_callbacks), bind(c) :: rekry_array_set_transpose
    procedure(c_three_arrays), bind(c) :: rekry_array_tangent, rekry_array_adjoint
    procedure(c_null_space), bind(c) :: rekry_array_set_null_space, &
        rekry_array_linear_set_null_space
    procedure(c_trouble_space), bind(c) :: rekry_array_set_trouble_space, &
        rekry_array_linear_set_trouble_space
    procedure(c_file), bind(c) :: rekry_solver_read_yaml, rekry_linear_read_yaml, &
        rekry_solver_save, rekry_linear_save, rekry_solver_load, rekry_linear_load
    procedure(c_set), bind(c) :: rekry_solver_set, rekry_linear_set
    procedure(c_set_real), bind(c) :: rekry_solver_set_real, rekry_linear_set_real, &
        rekry_solver_set_field_size_rtol
    procedure(c_get), bind(c) :: rekry_solver_get, rekry_linear_get
    procedure(c_stat), bind(c) :: rekry_solver_stat, rekry_linear_stat
    procedure(c_ritz_values), bind(c) :: rekry_solver_ritz_values, rekry_linear_ritz_values
    procedure(c_set_matrix), bind(c) :: rekry_array_set_jacobian, rekry_linear_set_matrix
    procedure(c_matrix), bind(c) :: rekry_solver_jacobian, rekry_linear_matrix
    procedure(c_message), bind(c) :: rekry_solver_message, rekry_linear_message

    interface
        integer(c_int) function rekry_array_set_preconditioner(handle, setup, precond, user) bind(c)
            import
            type(c_ptr), value :: handle, user
            type(c_funptr), value :: setup, precond
        end function
        integer(c_int) function rekry_array_set_field(handle, name, mask, rtol, atol) bind(c)
            import
            type(c_ptr), value :: handle, mask
            character(kind=c_char), intent(in) :: name(*)
            real(c_double), value :: rtol, atol
        end function
        integer(c_int) function rekry_array_solve(handle, u) bind(c)
            import
            type(c_ptr), value :: handle, u
        end function
        integer(c_int) function rekry_array_check_jv(handle, u, v, error) bind(c)
            import
            type(c_ptr), value :: handle, u, v
            real(c_double), intent(out) :: error
        end function
        integer(c_int) function rekry_array_path_begin(handle, u, s, goal) bind(c)
            import
            type(c_ptr), value :: handle, u
            real(c_double), value :: s, goal
        end function
        integer(c_int) function rekry_array_path_next(handle, u, goal) bind(c)
            import
            type(c_ptr), value :: handle, u
            real(c_double), value :: goal
        end function
        type(c_ptr) function rekry_solver_path_point(handle) bind(c)
            import
            type(c_ptr), value :: handle
        end function
        integer(c_size_t) function strlen(text) bind(c)
            import
            type(c_ptr), value :: text
        end function
    end interface

contains

    pure function to_c(text)
        character(*), intent(in) :: text
        character(len_trim(text) + 1, c_char) :: to_c
        to_c = trim(text)//c_null_char
    end function

    subroutine from_c(address, text)
        type(c_ptr), intent(in) :: address
        character(:), allocatable, intent(out) :: text
        character(kind=c_char), pointer :: letters(:)
        call c_f_pointer(address, letters, [strlen(address)])
        text = transfer(letters, repeat(' ', size(letters)))
    end subroutine
end module

module rekry
    use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
    use rekry_c
    implicit none
    private
    public :: rekry_function, rekry_jacobian, rekry_setup, rekry_monitor
    public :: rekry_assembly, rekry_parameter_setter, rekry_path_point

    integer, parameter, public :: REKRY_OK = 0, REKRY_CONTINUE = 1, REKRY_MAX_ITERATIONS = 2, &
        REKRY_STAGNATED = 3, REKRY_BREAKDOWN = 4, REKRY_DIVERGED = 5, REKRY_NOT_FINITE = 6, &
        REKRY_REFUSED = 7, REKRY_STOPPED = 8, REKRY_BAD_ARGUMENT = -1, REKRY_BAD_OPTION = -2, &
        REKRY_BAD_FILE = -3, REKRY_NO_MEMORY = -4, REKRY_CALLBACK_FAILED = -5, &
        REKRY_UNSUPPORTED = -6
    integer, parameter, public :: REKRY_EVENT_NONLINEAR = 0, REKRY_EVENT_LINEAR = 1, &
        REKRY_EVENT_DECISION = 2
    integer, parameter, public :: REKRY_POINT_START = 0, REKRY_POINT_REGULAR = 1, &
        REKRY_POINT_FOLD = 2, REKRY_POINT_TARGET = 3

    type, public :: rekry_event
        integer :: kind, iteration
        real(c_double) :: norm, tolerance
        character(:), allocatable :: text
    end type

    ! Callbacks return 0, a positive value to refuse the point, or a negative value to stop.
    abstract interface
        integer function rekry_function(in, out)
            import
            real(c_double), intent(in), contiguous :: in(:)
            real(c_double), intent(out), contiguous :: out(:)
        end function
        integer function rekry_jacobian(u, in, out)
            import
            real(c_double), intent(in), contiguous :: u(:), in(:)
            real(c_double), intent(out), contiguous :: out(:)
        end function
        integer function rekry_setup(u, f)
            import
            real(c_double), intent(in), contiguous :: u(:), f(:)
        end function
        integer function rekry_assembly(values)
            import
            real(c_double), intent(out), contiguous :: values(:)
        end function
        integer function rekry_parameter_setter(s)
            import
            real(c_double), intent(in) :: s
        end function
        integer function rekry_monitor(event)
            import
            type(rekry_event), intent(in) :: event
        end function
    end interface

    ! C holds the address of this, so it lives on the heap, where it never moves.
    type :: state
        integer :: n = 0
        character(100) :: complaint = '' ! about an argument that never reached C
        procedure(rekry_function), pointer, nopass :: main => null(), linear_precond => null()
        procedure(rekry_jacobian), pointer, nopass :: jv => null(), precond => null()
        procedure(rekry_setup), pointer, nopass :: setup => null()
        procedure(rekry_monitor), pointer, nopass :: monitor => null()
        procedure(rekry_jacobian), pointer, nopass :: jtv => null(), transposed_precond => null()
        procedure(rekry_parameter_setter), pointer, nopass :: setter => null()
        integer :: entries = 0 ! of the given pattern
        procedure(rekry_function), pointer, nopass :: assemble => null()
        procedure(rekry_assembly), pointer, nopass :: linear_assemble => null()
    end type

    type, abstract :: any_solver
        private
        type(c_ptr) :: handle = c_null_ptr
        type(state), pointer :: state => null()
    contains
        procedure :: create, destroy, set_monitor, set_null_space, set_trouble_space
        procedure :: read_yaml, get, stat, ritz_values, message, reset, save, load
        procedure, private :: set_text, set_real, set_integer, set_logical
        generic :: set => set_text, set_real, set_integer, set_logical
    end type

    type, extends(any_solver), public :: rekry_solver
    contains
        procedure :: set_residual, set_fixed_point, set_jv, set_preconditioner
        procedure :: set_scaling, set_bounds, set_field, set_field_size_rtol
        procedure :: solve, step_residual, step_fixed_point, accept, reject, check_jv
        procedure :: set_parameter, path_begin, path_next, path_point
        procedure :: set_transpose, tangent, adjoint
        procedure :: set_jacobian
        procedure :: jacobian => read_jacobian
    end type

    type, extends(any_solver), public :: rekry_linear
    contains
        procedure :: set_operator, set_matrix
        procedure :: matrix => read_matrix
        procedure :: set_preconditioner => set_linear_preconditioner
        procedure :: solve => solve_linear
    end type

contains

    ! What both kinds of solver offer.

    logical function is_linear(self)
        class(any_solver), intent(in) :: self
        type(rekry_linear) :: linear
        is_linear = extends_type_of(self, linear)
    end function

    ! Begins a call. REKRY_OK means that the solver exists and that the arrays have its length.
    integer function admit(self, first, second) result(status)
        class(any_solver), intent(inout) :: self
        real(c_double), intent(in), optional :: first(:), second(:)
        status = REKRY_BAD_ARGUMENT
        if (.not. associated(self%state)) return
        self%state%complaint = ''
        status = REKRY_OK
        if (present(first)) call expect(self, 'entries', size(first), self%state%n, status)
        if (present(second)) call expect(self, 'entries', size(second), self%state%n, status)
    end function

    subroutine expect(self, what, given, wanted, status)
        class(any_solver), intent(inout) :: self
        character(*), intent(in) :: what
        integer, intent(in) :: given, wanted
        integer, intent(inout) :: status
        if (given == wanted) return
        write (self%state%complaint, '(a, i0, 3a, i0)') 'an array has ', given, ' ', what, &
            ', but needs ', wanted
        status = REKRY_BAD_ARGUMENT
    end subroutine

    type(c_ptr) function address(array)
        real(c_double), intent(in), optional, target :: array(:)
        address = c_null_ptr
        if (.not. present(array)) return
        if (size(array) > 0) address = c_loc(array(1))
    end function

    type(c_ptr) function address_of_columns(array)
        real(c_double), intent(in), optional, target :: array(:, :)
        address_of_columns = c_null_ptr
        if (.not. present(array)) return
        if (size(array) > 0) address_of_columns = c_loc(array(1, 1))
    end function

    ! Any solver that `self` held before is destroyed.
    integer function create(self, n) result(status)
        class(any_solver), intent(inout) :: self
        integer, intent(in) :: n
        call self%destroy()
        if (is_linear(self)) then
            status = rekry_array_linear_create(int(n, c_size_t), self%handle)
        else
            status = rekry_array_create(int(n, c_size_t), self%handle)
        end if
        if (status /= REKRY_OK) return
        allocate (self%state, source=state(n), stat=status)
        if (status == 0) return
        call self%destroy()
        status = REKRY_NO_MEMORY
    end function

    subroutine destroy(self)
        class(any_solver), intent(inout) :: self
        if (is_linear(self)) then
            call rekry_linear_destroy(self%handle)
        else
            call rekry_solver_destroy(self%handle)
        end if
        self%handle = c_null_ptr
        if (associated(self%state)) deallocate (self%state)
    end subroutine

    integer function attach(self, setter, callback, wanted) result(status)
        class(any_solver), intent(inout) :: self
        procedure(c_set_callback) :: setter
        type(c_funptr), value :: callback
        logical, intent(in) :: wanted
        status = admit(self)
        if (.not. wanted) callback = c_null_funptr
        if (status == REKRY_OK) status = setter(self%handle, callback, c_loc(self%state))
    end function

    integer function set_monitor(self, monitor) result(status)
        class(any_solver), intent(inout) :: self
        procedure(rekry_monitor), optional :: monitor
        procedure(c_set_callback), pointer :: setter
        setter => rekry_solver_set_monitor
        if (is_linear(self)) setter => rekry_linear_set_monitor
        status = attach(self, setter, c_funloc(call_monitor), present(monitor))
        if (status == REKRY_OK .and. present(monitor)) self%state%monitor => monitor
    end function

    ! The vectors are columns. An array with none removes the space.
    integer function set_null_space(self, basis) result(status)
        class(any_solver), intent(inout) :: self
        real(c_double), intent(in), contiguous, target :: basis(:, :)
        procedure(c_null_space), pointer :: setter
        setter => rekry_array_set_null_space
        if (is_linear(self)) setter => rekry_array_linear_set_null_space
        status = admit(self)
        if (status == REKRY_OK) call expect(self, 'rows', size(basis, 1), self%state%n, status)
        if (status /= REKRY_OK) return
        status = setter(self%handle, size(basis, 2, c_int), address_of_columns(basis))
    end function

    integer function set_trouble_space(self, trouble, test) result(status)
        class(any_solver), intent(inout) :: self
        real(c_double), intent(in), contiguous, target :: trouble(:, :)
        real(c_double), intent(in), contiguous, target, optional :: test(:, :)
        procedure(c_trouble_space), pointer :: setter
        setter => rekry_array_set_trouble_space
        if (is_linear(self)) setter => rekry_array_linear_set_trouble_space
        status = admit(self)
        if (status == REKRY_OK) call expect(self, 'rows', size(trouble, 1), self%state%n, status)
        if (status == REKRY_OK .and. present(test)) then
            call expect(self, 'rows', size(test, 1), self%state%n, status)
            call expect(self, 'columns', size(test, 2), size(trouble, 2), status)
        end if
        if (status /= REKRY_OK) return
        status = setter(self%handle, size(trouble, 2, c_int), address_of_columns(trouble), &
                        address_of_columns(test))
    end function

    integer function set_text(self, key, value) result(status)
        class(any_solver), intent(inout) :: self
        character(*), intent(in) :: key, value
        procedure(c_set), pointer :: setter
        setter => rekry_solver_set
        if (is_linear(self)) setter => rekry_linear_set
        status = admit(self)
        if (status == REKRY_OK) status = setter(self%handle, to_c(key), to_c(value))
    end function

    integer function set_real(self, key, value) result(status)
        class(any_solver), intent(inout) :: self
        character(*), intent(in) :: key
        real(c_double), intent(in) :: value
        procedure(c_set_real), pointer :: setter
        setter => rekry_solver_set_real
        if (is_linear(self)) setter => rekry_linear_set_real
        status = admit(self)
        if (status == REKRY_OK) status = setter(self%handle, to_c(key), value)
    end function

    integer function set_integer(self, key, value) result(status)
        class(any_solver), intent(inout) :: self
        character(*), intent(in) :: key
        integer, intent(in) :: value
        status = set_real(self, key, real(value, c_double))
    end function

    integer function set_logical(self, key, value) result(status)
        class(any_solver), intent(inout) :: self
        character(*), intent(in) :: key
        logical, intent(in) :: value
        status = set_text(self, key, merge('true ', 'false', value))
    end function

    integer function with_file(self, for_solver, for_linear, path) result(status)
        class(any_solver), intent(inout) :: self
        procedure(c_file) :: for_solver, for_linear
        character(*), intent(in) :: path
        procedure(c_file), pointer :: action
        action => for_solver
        if (is_linear(self)) action => for_linear
        status = admit(self)
        if (status == REKRY_OK) status = action(self%handle, to_c(path))
    end function

    integer function read_yaml(self, path) result(status)
        class(any_solver), intent(inout) :: self
        character(*), intent(in) :: path
        status = with_file(self, rekry_solver_read_yaml, rekry_linear_read_yaml, path)
    end function

    integer function save(self, path) result(status)
        class(any_solver), intent(inout) :: self
        character(*), intent(in) :: path
        status = with_file(self, rekry_solver_save, rekry_linear_save, path)
    end function

    integer function load(self, path) result(status)
        class(any_solver), intent(inout) :: self
        character(*), intent(in) :: path
        status = with_file(self, rekry_solver_load, rekry_linear_load, path)
    end function

    integer function reset(self) result(status)
        class(any_solver), intent(inout) :: self
        procedure(c_command), pointer :: action
        action => rekry_solver_reset
        if (is_linear(self)) action => rekry_linear_reset
        status = admit(self)
        if (status == REKRY_OK) status = action(self%handle)
    end function

    ! An option's value, or '' if there is no such option.
    function get(self, key) result(text)
        class(any_solver), intent(in) :: self
        character(*), intent(in) :: key
        character(:), allocatable :: text
        character(kind=c_char), target :: buffer(64)
        type(c_ptr) :: start ! gfortran 12 miscompiles c_loc of characters as an argument
        procedure(c_get), pointer :: getter
        getter => rekry_solver_get
        if (is_linear(self)) getter => rekry_linear_get
        text = ''
        start = c_loc(buffer)
        if (getter(self%handle, to_c(key), start, size(buffer, kind=c_size_t)) /= REKRY_OK) return
        call from_c(start, text)
    end function

    ! A statistic, or NaN if there is no such statistic.
    real(c_double) function stat(self, name) result(number)
        class(any_solver), intent(in) :: self
        character(*), intent(in) :: name
        procedure(c_stat), pointer :: getter
        getter => rekry_solver_stat
        if (is_linear(self)) getter => rekry_linear_stat
        if (getter(self%handle, to_c(name), number) == REKRY_OK) return
        number = ieee_value(0.0_c_double, ieee_quiet_nan)
    end function

    function ritz_values(self) result(values)
        class(any_solver), intent(in) :: self
        complex(c_double), allocatable :: values(:)
        real(c_double), allocatable :: re(:), im(:)
        real(c_double) :: no_re(0), no_im(0)
        integer(c_int) :: count
        procedure(c_ritz_values), pointer :: getter
        getter => rekry_solver_ritz_values
        if (is_linear(self)) getter => rekry_linear_ritz_values
        if (getter(self%handle, 0_c_int, no_re, no_im, count) /= REKRY_OK) count = 0
        allocate (re(count), im(count))
        if (getter(self%handle, size(re, kind=c_int), re, im, count) /= REKRY_OK) count = 0
        values = cmplx(re(:count), im(:count), c_double)
    end function

    function message(self) result(text)
        class(any_solver), intent(in) :: self
        character(:), allocatable :: text
        if (.not. associated(self%state)) then
            text = 'the solver has not been created'
        else if (self%state%complaint /= '') then
            text = trim(self%state%complaint)
        else if (is_linear(self)) then
            call from_c(rekry_linear_message(self%handle), text)
        else
            call from_c(rekry_solver_message(self%handle), text)
        end if
    end function

    recursive integer function with_arrays(self, action, first, second) result(status)
        class(any_solver), intent(inout) :: self
        procedure(c_two_arrays) :: action
        real(c_double), contiguous, target, optional :: first(:), second(:)
        status = admit(self, first, second)
        if (status == REKRY_OK) status = action(self%handle, address(first), address(second))
    end function

    ! F(u) = 0.

    integer function set_residual(self, residual) result(status)
        class(rekry_solver), intent(inout) :: self
        procedure(rekry_function) :: residual
        status = attach(self, rekry_array_set_residual, c_funloc(call_main), .true.)
        if (status == REKRY_OK) self%state%main => residual
    end function

    integer function set_fixed_point(self, map) result(status)
        class(rekry_solver), intent(inout) :: self
        procedure(rekry_function) :: map
        status = attach(self, rekry_array_set_fixed_point, c_funloc(call_main), .true.)
        if (status == REKRY_OK) self%state%main => map
    end function

    integer function set_jv(self, jv) result(status)
        class(rekry_solver), intent(inout) :: self
        procedure(rekry_jacobian), optional :: jv
        status = attach(self, rekry_array_set_jv, c_funloc(call_jv), present(jv))
        if (status == REKRY_OK .and. present(jv)) self%state%jv => jv
    end function

    integer function set_preconditioner(self, precond, setup) result(status)
        class(rekry_solver), intent(inout) :: self
        procedure(rekry_jacobian), optional :: precond
        procedure(rekry_setup), optional :: setup
        type(c_funptr) :: for_setup, for_precond
        status = admit(self)
        if (status /= REKRY_OK) return
        for_setup = merge(c_funloc(call_setup), c_null_funptr, present(setup))
        for_precond = merge(c_funloc(call_precond), c_null_funptr, present(precond))
        status = rekry_array_set_preconditioner(self%handle, for_setup, for_precond, &
                                                c_loc(self%state))
        if (status == REKRY_OK .and. present(setup)) self%state%setup => setup
        if (status == REKRY_OK .and. present(precond)) self%state%precond => precond
    end function

    integer function set_scaling(self, u_scale, f_scale) result(status)
        class(rekry_solver), intent(inout) :: self
        real(c_double), intent(in), contiguous, optional :: u_scale(:), f_scale(:)
        status = with_arrays(self, rekry_array_set_scaling, u_scale, f_scale)
    end function

    integer function set_bounds(self, lower, upper) result(status)
        class(rekry_solver), intent(inout) :: self
        real(c_double), intent(in), contiguous, optional :: lower(:), upper(:)
        status = with_arrays(self, rekry_array_set_bounds, lower, upper)
    end function

    integer function set_field(self, name, mask, rtol, atol) result(status)
        class(rekry_solver), intent(inout) :: self
        character(*), intent(in) :: name
        logical, intent(in) :: mask(:)
        real(c_double), intent(in) :: rtol, atol
        real(c_double), allocatable, target :: ones(:)
        allocate (ones(size(mask)), source=merge(1.0_c_double, 0.0_c_double, mask))
        status = admit(self, ones)
        if (status /= REKRY_OK) return
        status = rekry_array_set_field(self%handle, to_c(name), address(ones), rtol, atol)
    end function

    integer function set_field_size_rtol(self, name, rtol) result(status)
        class(rekry_solver), intent(inout) :: self
        character(*), intent(in) :: name
        real(c_double), intent(in) :: rtol
        status = admit(self)
        if (status == REKRY_OK) &
            status = rekry_solver_set_field_size_rtol(self%handle, to_c(name), rtol)
    end function

    recursive integer function solve(self, u) result(status)
        class(rekry_solver), intent(inout) :: self
        real(c_double), intent(inout), contiguous, target :: u(:)
        status = admit(self, u)
        if (status == REKRY_OK) status = rekry_array_solve(self%handle, address(u))
    end function

    recursive integer function step_residual(self, u, f) result(status)
        class(rekry_solver), intent(inout) :: self
        real(c_double), intent(inout), contiguous :: u(:)
        real(c_double), intent(in), contiguous, optional :: f(:)
        status = with_arrays(self, rekry_array_step_residual, u, f)
    end function

    recursive integer function step_fixed_point(self, u, g) result(status)
        class(rekry_solver), intent(inout) :: self
        real(c_double), intent(inout), contiguous :: u(:)
        real(c_double), intent(in), contiguous, optional :: g(:)
        status = with_arrays(self, rekry_array_step_fixed_point, u, g)
    end function

    recursive integer function accept(self, u, value) result(status)
        class(rekry_solver), intent(inout) :: self
        real(c_double), intent(inout), contiguous :: u(:)
        real(c_double), intent(in), contiguous, optional :: value(:)
        status = with_arrays(self, rekry_array_accept, u, value)
    end function

    integer function reject(self) result(status)
        class(rekry_solver), intent(inout) :: self
        status = admit(self)
        if (status == REKRY_OK) status = rekry_solver_reject(self%handle)
    end function

    recursive integer function check_jv(self, u, error, v) result(status)
        class(rekry_solver), intent(inout) :: self
        real(c_double), intent(in), contiguous, target :: u(:)
        real(c_double), intent(out) :: error
        real(c_double), intent(in), contiguous, target, optional :: v(:)
        status = admit(self, u, v)
        if (status /= REKRY_OK) return
        status = rekry_array_check_jv(self%handle, address(u), address(v), error)
    end function

    ! Continuation, tangents and adjoints.

    integer function set_parameter(self, setter) result(status)
        class(rekry_solver), intent(inout) :: self
        procedure(rekry_parameter_setter) :: setter
        status = attach(self, rekry_solver_set_parameter, c_funloc(call_setter), .true.)
        if (status == REKRY_OK) self%state%setter => setter
    end function

    recursive integer function path_begin(self, u, s, target) result(status)
        class(rekry_solver), intent(inout) :: self
        real(c_double), intent(inout), contiguous, target :: u(:)
        real(c_double), intent(in) :: s, target
        status = admit(self, u)
        if (status == REKRY_OK) status = rekry_array_path_begin(self%handle, address(u), s, target)
    end function

    recursive integer function path_next(self, u, target) result(status)
        class(rekry_solver), intent(inout) :: self
        real(c_double), intent(inout), contiguous, target :: u(:)
        real(c_double), intent(in) :: target
        status = admit(self, u)
        if (status == REKRY_OK) status = rekry_array_path_next(self%handle, address(u), target)
    end function

    ! Its index is -1 if no path has begun.
    type(rekry_path_point) function path_point(self) result(point)
        class(rekry_solver), intent(in) :: self
        type(rekry_path_point), pointer :: latest
        type(c_ptr) :: raw
        raw = rekry_solver_path_point(self%handle)
        point = rekry_path_point()
        if (.not. c_associated(raw)) return
        call c_f_pointer(raw, latest)
        point = latest
    end function

    integer function set_transpose(self, jtv, precond) result(status)
        class(rekry_solver), intent(inout) :: self
        procedure(rekry_jacobian), optional :: jtv, precond
        type(c_funptr) :: for_jtv, for_precond
        status = admit(self)
        if (status /= REKRY_OK) return
        for_jtv = merge(c_funloc(call_jtv), c_null_funptr, present(jtv))
        for_precond = merge(c_funloc(call_transposed_precond), c_null_funptr, present(precond))
        status = rekry_array_set_transpose(self%handle, for_jtv, for_precond, c_loc(self%state))
        if (status == REKRY_OK .and. present(jtv)) self%state%jtv => jtv
        if (status == REKRY_OK .and. present(precond)) self%state%transposed_precond => precond
    end function

    recursive integer function differentiate(self, action, u, given, answer) result(status)
        class(rekry_solver), intent(inout) :: self
        procedure(c_three_arrays) :: action
        real(c_double), intent(in), contiguous, target :: u(:), given(:)
        real(c_double), intent(inout), contiguous, target :: answer(:)
        status = admit(self, u, given)
        if (status == REKRY_OK) status = admit(self, answer)
        if (status /= REKRY_OK) return
        status = action(self%handle, address(u), address(given), address(answer))
    end function

    recursive integer function tangent(self, u, b, x) result(status)
        class(rekry_solver), intent(inout) :: self
        real(c_double), intent(in), contiguous :: u(:), b(:)
        real(c_double), intent(inout), contiguous :: x(:)
        status = differentiate(self, rekry_array_tangent, u, b, x)
    end function

    recursive integer function adjoint(self, u, g, lambda) result(status)
        class(rekry_solver), intent(inout) :: self
        real(c_double), intent(in), contiguous :: u(:), g(:)
        real(c_double), intent(inout), contiguous :: lambda(:)
        status = differentiate(self, rekry_array_adjoint, u, g, lambda)
    end function

    ! A x = b.

    integer function set_operator(self, matvec) result(status)
        class(rekry_linear), intent(inout) :: self
        procedure(rekry_function) :: matvec
        status = attach(self, rekry_array_linear_set_operator, c_funloc(call_main), .true.)
        if (status == REKRY_OK) self%state%main => matvec
    end function

    integer function set_linear_preconditioner(self, precond) result(status)
        class(rekry_linear), intent(inout) :: self
        procedure(rekry_function), optional :: precond
        status = attach(self, rekry_array_linear_set_preconditioner, &
                        c_funloc(call_linear_precond), present(precond))
        if (status == REKRY_OK .and. present(precond)) self%state%linear_precond => precond
    end function

    recursive integer function solve_linear(self, b, x) result(status)
        class(rekry_linear), intent(inout) :: self
        real(c_double), intent(in), contiguous :: b(:)
        real(c_double), intent(inout), contiguous :: x(:)
        status = with_arrays(self, rekry_array_linear_solve, b, x)
    end function

    ! Sparse matrices, whose indices count from 1 here and from 0 in C.

    integer function give_rows(self, setter, callback, row_start, columns) result(status)
        class(any_solver), intent(inout) :: self
        procedure(c_set_matrix) :: setter
        type(c_funptr), value :: callback
        integer, intent(in), optional :: row_start(:), columns(:)
        integer(c_int64_t), allocatable, target :: starts(:), indices(:)
        status = admit(self)
        if (status /= REKRY_OK) return
        if (.not. present(row_start)) then
            status = setter(self%handle, c_null_ptr, c_null_ptr, callback, c_null_ptr)
            return
        end if
        call expect(self, 'row starts', size(row_start), self%state%n + 1, status)
        if (status /= REKRY_OK) return
        starts = int(row_start, c_int64_t) - 1
        indices = [0_c_int64_t] ! one to spare, so that it has an address
        if (present(columns)) indices = [int(columns, c_int64_t) - 1, indices]
        if (size(indices) - 1 < starts(size(starts))) &
            call expect(self, 'columns', size(indices) - 1, int(starts(size(starts))), status)
        if (status /= REKRY_OK) return
        status = setter(self%handle, c_loc(starts), c_loc(indices), callback, c_loc(self%state))
        if (status == REKRY_OK) self%state%entries = int(starts(size(starts)))
    end function

    integer function read_rows(self, getter, row_start, columns, values) result(status)
        class(any_solver), intent(inout) :: self
        procedure(c_matrix) :: getter
        integer, allocatable, intent(out) :: row_start(:), columns(:)
        real(c_double), allocatable, intent(out) :: values(:)
        integer(c_int64_t), allocatable, target :: starts(:), indices(:)
        real(c_double), allocatable, target :: numbers(:)
        integer(c_int64_t) :: room, count
        status = admit(self)
        if (status /= REKRY_OK) return
        status = getter(self%handle, 0_c_int64_t, c_null_ptr, c_null_ptr, c_null_ptr, room)
        if (status == REKRY_OK .and. room >= huge(0)) then
            self%state%complaint = 'the matrix has too many entries for default integers'
            status = REKRY_UNSUPPORTED
        end if
        if (status /= REKRY_OK) return
        allocate (starts(self%state%n + 1), indices(room + 1), numbers(room + 1))
        status = getter(self%handle, room, c_loc(starts), c_loc(indices), c_loc(numbers), count)
        if (status /= REKRY_OK) return
        row_start = int(starts) + 1
        columns = int(indices(:count)) + 1
        values = numbers(:count)
    end function

    integer function set_jacobian(self, row_start, columns, assemble) result(status)
        class(rekry_solver), intent(inout) :: self
        integer, intent(in), optional :: row_start(:), columns(:)
        procedure(rekry_function), optional :: assemble
        type(c_funptr) :: callback
        callback = merge(c_funloc(call_assemble), c_null_funptr, present(assemble))
        status = give_rows(self, rekry_array_set_jacobian, callback, row_start, columns)
        if (status == REKRY_OK .and. present(assemble)) self%state%assemble => assemble
    end function

    integer function set_matrix(self, row_start, columns, assemble) result(status)
        class(rekry_linear), intent(inout) :: self
        integer, intent(in), optional :: row_start(:), columns(:)
        procedure(rekry_assembly), optional :: assemble
        type(c_funptr) :: callback
        callback = merge(c_funloc(call_linear_assemble), c_null_funptr, present(assemble))
        status = give_rows(self, rekry_linear_set_matrix, callback, row_start, columns)
        if (status == REKRY_OK .and. present(assemble)) self%state%linear_assemble => assemble
    end function

    integer function read_jacobian(self, row_start, columns, values) result(status)
        class(rekry_solver), intent(inout) :: self
        integer, allocatable, intent(out) :: row_start(:), columns(:)
        real(c_double), allocatable, intent(out) :: values(:)
        status = read_rows(self, rekry_solver_jacobian, row_start, columns, values)
    end function

    integer function read_matrix(self, row_start, columns, values) result(status)
        class(rekry_linear), intent(inout) :: self
        integer, allocatable, intent(out) :: row_start(:), columns(:)
        real(c_double), allocatable, intent(out) :: values(:)
        status = read_rows(self, rekry_linear_matrix, row_start, columns, values)
    end function

    ! What C calls. These are recursive because a callback may run another solver.

    recursive integer(c_int) function call_main(in, out, user) result(code) bind(c, name='')
        real(c_double) :: in(*), out(*)
        type(c_ptr), value :: user
        type(state), pointer :: s
        call c_f_pointer(user, s)
        code = s%main(in(:s%n), out(:s%n))
    end function

    recursive integer(c_int) function call_linear_precond(r, z, user) result(code) bind(c, name='')
        real(c_double) :: r(*), z(*)
        type(c_ptr), value :: user
        type(state), pointer :: s
        call c_f_pointer(user, s)
        code = s%linear_precond(r(:s%n), z(:s%n))
    end function

    recursive integer(c_int) function call_jv(u, v, jv, user) result(code) bind(c, name='')
        real(c_double) :: u(*), v(*), jv(*)
        type(c_ptr), value :: user
        type(state), pointer :: s
        call c_f_pointer(user, s)
        code = s%jv(u(:s%n), v(:s%n), jv(:s%n))
    end function

    recursive integer(c_int) function call_precond(u, r, z, user) result(code) bind(c, name='')
        real(c_double) :: u(*), r(*), z(*)
        type(c_ptr), value :: user
        type(state), pointer :: s
        call c_f_pointer(user, s)
        code = s%precond(u(:s%n), r(:s%n), z(:s%n))
    end function

    recursive integer(c_int) function call_jtv(u, v, jtv, user) result(code) bind(c, name='')
        real(c_double) :: u(*), v(*), jtv(*)
        type(c_ptr), value :: user
        type(state), pointer :: s
        call c_f_pointer(user, s)
        code = s%jtv(u(:s%n), v(:s%n), jtv(:s%n))
    end function

    recursive integer(c_int) function call_transposed_precond(u, r, z, user) result(code) &
        bind(c, name='')
        real(c_double) :: u(*), r(*), z(*)
        type(c_ptr), value :: user
        type(state), pointer :: s
        call c_f_pointer(user, s)
        code = s%transposed_precond(u(:s%n), r(:s%n), z(:s%n))
    end function

    recursive integer(c_int) function call_assemble(u, values, user) result(code) bind(c, name='')
        real(c_double) :: u(*), values(*)
        type(c_ptr), value :: user
        type(state), pointer :: s
        call c_f_pointer(user, s)
        code = s%assemble(u(:s%n), values(:s%entries))
    end function

    recursive integer(c_int) function call_linear_assemble(values, user) result(code) &
        bind(c, name='')
        real(c_double) :: values(*)
        type(c_ptr), value :: user
        type(state), pointer :: s
        call c_f_pointer(user, s)
        code = s%linear_assemble(values(:s%entries))
    end function

    recursive integer(c_int) function call_setter(number, user) result(code) bind(c, name='')
        real(c_double), value :: number
        type(c_ptr), value :: user
        type(state), pointer :: s
        call c_f_pointer(user, s)
        code = s%setter(number)
    end function

    recursive integer(c_int) function call_setup(u, f, user) result(code) bind(c, name='')
        real(c_double) :: u(*), f(*)
        type(c_ptr), value :: user
        type(state), pointer :: s
        call c_f_pointer(user, s)
        code = s%setup(u(:s%n), f(:s%n))
    end function

    recursive integer(c_int) function call_monitor(raw, user) result(code) bind(c, name='')
        type(c_event), intent(in) :: raw
        type(c_ptr), value :: user
        type(state), pointer :: s
        type(rekry_event) :: event
        call c_f_pointer(user, s)
        event = rekry_event(raw%kind, raw%iteration, raw%norm, raw%tolerance, '')
        call from_c(raw%text, event%text)
        code = s%monitor(event)
    end function
end module
