test_petsc = executable(
  'test_petsc', 'membrane.c', 'test_answers.c', 'test_behaviour.c', 'test_stepping.c',
  c_args: '-DKEYS_FILE="@0@"'.format(meson.current_source_dir() / 'keys.yaml'),
  include_directories: private_include,
  dependencies: [petsc_deps, cmocka_dep])
launch = find_program('../../mpi/launch')
has_petsc4py = run_command(python, '-c', 'import petsc4py', check: false).returncode() == 0

foreach ranks : ['1', '2']
  test('petsc-' + ranks, launch, args: [ranks, test_petsc, '-dll_append', petsc_plugin],
       env: test_env, suite: 'petsc', timeout: 330, is_parallel: false)
endforeach
test('petsc_heat', launch,
     args: ['2', petsc_example, '-dll_append', petsc_plugin, '-snes_type', 'rekry'],
     env: test_env, suite: ['petsc', 'examples'], timeout: 330, is_parallel: false)
# Python cannot open an instrumented plug-in unless the sanitizer is preloaded.
if has_petsc4py and not get_option('b_sanitize').contains('address')
  test('petsc4py', launch,
       args: ['2', python.full_path(), '-B', files('petsc4py_program.py'), petsc_plugin],
       env: test_env, suite: 'petsc', timeout: 330, is_parallel: false)
endif
