# Under SUNDIALS' packages. The benchmark shares the problems.
packages_deps = [sundials_dep, math_dep, lapack_dep]
foreach name : ['cvode', 'arkode', 'ida', 'kinsol']
  packages_deps += cc.find_library('sundials_' + name, dirs: sundials_dirs)
endforeach
integrator_problems = []
foreach name : ['cases.c', 'packages.c', 'transport.c']
  integrator_problems += files('../../../bench/integrators' / name)
endforeach
packages_dep = declare_dependency(
  link_with: static_library('packages', integrator_problems,
                            include_directories: private_include, dependencies: packages_deps),
  include_directories: private_include,
  dependencies: packages_deps)
foreach name : ['sunlinsol', 'sunnonlinsol', 'integrators']
  test(name, executable('test_' + name, 'test_' + name + '.c',
                        dependencies: [packages_dep, support_dep]),
       env: test_env, timeout: 600, suite: 'sundials')
endforeach
test('cvode_heat', executable('cvode_heat', '../../../examples/cvode_heat.c',
                              dependencies: [rekry_dep, packages_deps]),
     env: test_env, suite: ['sundials', 'examples'])

# CVODES and IDAS repeat the names of CVODE and IDA, so a program has one pair or the other.
foreach name, packages : {'swap': ['arkode'], 'sensitivities': ['cvodes', 'idas']}
  libraries = [rekry_dep, cmocka_dep]
  foreach package : packages
    libraries += cc.find_library('sundials_' + package, dirs: sundials_dirs)
  endforeach
  test(name, executable('test_' + name, 'test_' + name + '.c', 'fisher.c',
                        include_directories: private_include, dependencies: libraries),
       env: test_env, timeout: 600, suite: 'sundials')
endforeach

if library_args.contains('-DREKRY_MPI')
  parallel_vector = cc.find_library('sundials_nvecparallel', dirs: sundials_dirs)
  test_ranks = executable('test_ranks', 'test_ranks.c', include_directories: private_include,
                          dependencies: [rekry_dep, cmocka_dep, mpi_dep, parallel_vector, packages_deps])
  test('sundials-ranks', find_program('../../mpi/launch'), args: ['2', test_ranks], env: test_env,
       suite: ['sundials', 'mpi'], timeout: 330, is_parallel: false)
  if sundials_prefix != '' or fs.is_dir('/usr/include/sundials')
    test('sundials-prefix', python, args: [pytest_args, files('test_prefix.py')], suite: 'sundials',
         env: {'REKRY_SUNDIALS_PREFIX': sundials_prefix, 'REKRY_SUNDIALS_LIBRARIES': sundials_rpath},
         timeout: 120)
  endif
endif
