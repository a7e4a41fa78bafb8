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
