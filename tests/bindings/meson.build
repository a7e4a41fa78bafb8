test('array', executable('test_array', 'test_array.c', dependencies: [rekry_dep, cmocka_dep],
                         include_directories: private_include),
     env: test_env, suite: 'bindings')
test('arrays', arrays_example, env: test_env, suite: 'examples')

has_fortran = add_languages('fortran', required: get_option('fortran'), native: false)
if has_fortran
  fortran_options = ['fortran_std=f2008']
  fortran_module = static_library('rekry-fortran', fortran_source, override_options: fortran_options)
  fortran_dep = declare_dependency(link_with: [fortran_module, librekry],
                                   include_directories: fortran_module.private_dir_include())
  foreach name, source : {'fortran': 'test_fortran.f90',
                          'fortran-derivatives': 'test_fortran_derivatives.f90',
                          'time_loop.f90': '../../examples/time_loop.f90'}
    test(name, executable(name.underscorify(), source, dependencies: fortran_dep,
                          override_options: fortran_options),
         env: test_env, suite: 'bindings')
  endforeach
endif

# An instrumented extension needs the sanitizer loaded first, and Python itself never frees all.
python_env = {'OMP_NUM_THREADS': '1', 'PYTHONDONTWRITEBYTECODE': '1'}
if get_option('b_sanitize').contains('address')
  runtime = run_command(cc.cmd_array(), '-print-file-name=libasan.so', check: true).stdout()
  cxx_runtime = run_command(cc.cmd_array(), '-print-file-name=libstdc++.so', check: true).stdout()
  python_env += {'LD_PRELOAD': runtime.strip() + ' ' + cxx_runtime.strip(),
                 'ASAN_OPTIONS': 'detect_leaks=0:allocator_may_return_null=1'}
endif
if has_python
  python_env += {'PYTHONPATH': python_path}
  test('python', interpreter, args: [pytest_args, files('test_python.py', 'test_python_coupling.py',
                                 'test_python_derivatives.py', 'test_python_inputs.py',
                                 'test_python_jacobian.py')],
       env: python_env,
       depends: python_package, suite: 'bindings', timeout: 120)
  test('fit_coefficient.py', interpreter, args: files('../../examples/fit_coefficient.py'),
       env: python_env, depends: python_package, suite: 'bindings')
  test('time_loop.py', interpreter, args: files('../../examples/time_loop.py'), env: python_env,
       depends: python_package, suite: 'bindings')
endif

subdir('petsc')
