test_env = environment({'REKRY_DATA': meson.project_source_root() / '..' / 'shared' / 'data',
                        'REKRY_FIXTURES': meson.current_source_dir() / 'fixtures',
                        'OMP_NUM_THREADS': '1'})
subdir('support')

test('workloads', executable('test_workloads', 'test_workloads.c',
                             dependencies: [models_dep, rekry_dep, cmocka_dep]),
     env: test_env, timeout: 600)
test('time_loop', time_loop_example, env: test_env, suite: 'examples')
test('coupling', coupling_example, env: test_env, suite: 'examples')
test('stabilise', stabilise_example, env: test_env, suite: 'examples')
test('plugin', rekry_command, args: ['run', soil_run_file], depends: soil_plugin,
     env: test_env, suite: 'examples')
foreach name : ['tube', 'tube-stiff', 'bratu', 'heat', 'jumpy', 'burgers', 'cavity', 'elastic', 'flame',
                'radiation']
  test(name + '.yaml', rekry_command,
       args: ['run', files('../examples' / name + '.yaml'), '--set', 'problem.parameters.size=16'],
       env: test_env, suite: 'examples')
endforeach

foreach name : ['checkpoint', 'conformance', 'deflation', 'faults', 'linear_properties', 'nested',
                'papers', 'vectors']
  test(name, executable('test_' + name, 'test_' + name + '.c',
                        dependencies: [papers_dep, support_dep, dependency('threads')]),
       env: test_env, timeout: 600)
endforeach

wrapped = []
foreach name : ['malloc', 'calloc', 'realloc', 'aligned_alloc', 'free']
  wrapped += '-Wl,--wrap=' + name
endforeach
test('allocation', executable('test_allocation', 'test_allocation.c', dependencies: support_dep,
                              link_args: wrapped),
     env: test_env, timeout: 600)

foreach name : ['bicgstab', 'dfpi', 'dfpi_black_box', 'dfpi_theory']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: support_dep),
       env: test_env, timeout: 600)
endforeach

# The command and the files that it reads.
subdir('command')
subdir('fuzz')
test('options', executable('test_options', 'test_options.c', dependencies: support_dep),
     env: reader_env, depends: locales)

if library_args.contains('-DREKRY_MPI')
  subdir('mpi')
endif

# Under SUNDIALS' packages. The benchmark shares the problems.
packages_deps = [sundials_dep, math_dep, lapack_dep]
foreach name : ['cvode', 'arkode', 'ida', 'kinsol']
  packages_deps += cc.find_library('sundials_' + name, dirs: sundials_dirs)
endforeach
packages_dep = declare_dependency(
  link_with: static_library('packages', '../bench/cases.c', '../bench/packages.c',
                            '../bench/transport.c',
                            include_directories: private_include, dependencies: packages_deps),
  include_directories: private_include,
  dependencies: packages_deps)
foreach name : ['sunlinsol', 'sunnonlinsol', 'integrators']
  test(name, executable('test_' + name, 'test_' + name + '.c',
                        dependencies: [packages_dep, support_dep]),
       env: test_env, timeout: 600, suite: 'sundials')
endforeach
test('cvode_heat', executable('cvode_heat', '../examples/cvode_heat.c',
                              dependencies: [rekry_dep, packages_deps]),
     env: test_env, suite: ['sundials', 'examples'])

# Other languages, the code in the docs, and the installed library.
pytest_args = ['-B', '-m', 'pytest', '-q', '-p', 'no:cacheprovider']
subdir('bindings')
subdir('docs')
subdir('install')

foreach name : ['strategy', 'coupling']
  test('solver-' + name, executable('test_' + name, 'test_' + name + '.c',
                                    dependencies: [models_dep, support_dep, equations_dep]),
       env: test_env, timeout: 600)
endforeach

foreach name : ['newton_pitfalls', 'newton_options', 'newton_properties', 'hard_problems']
  test(name, executable('test_' + name, 'test_' + name + '.c',
                        dependencies: [equations_dep, support_dep]),
       env: test_env, timeout: 600, suite: 'newton')
endforeach
