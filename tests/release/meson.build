# What was written for release 1.0 sees only that release's headers.
released_dep = declare_dependency(link_with: librekry,
                                  include_directories: include_directories('1.0/include'),
                                  dependencies: [sundials_dep, math_dep])
released_plugin = shared_module('plugin', '1.0/plugin.c', dependencies: released_dep)
test('release-program', executable('program', '1.0/program.c', dependencies: released_dep),
     env: test_env, workdir: meson.current_build_dir(), suite: 'release')
if has_fortran
  test('release-fortran', executable('fortran', '1.0/program.f90', dependencies: fortran_dep),
       env: test_env, workdir: meson.current_build_dir(), suite: 'release')
endif
test('release-names', has_python ? interpreter : python,
     args: [pytest_args, files('test_release.py')],
     env: python_env + {'REKRY_COMMAND': rekry_command.full_path(),
                        'REKRY_LIBRARY': librekry.full_path(),
                        'REKRY_PLUGIN': released_plugin.full_path(),
                        'REKRY_CC': ' '.join(cc.cmd_array() + sundials_cflags),
                        'REKRY_NEEDS_MPI': sundials_needs_mpi ? 'yes' : '',
                        'REKRY_PYTHON': has_python ? 'yes' : ''},
     depends: [librekry, rekry_command, released_plugin, python_package],
     suite: 'release', timeout: 120)
