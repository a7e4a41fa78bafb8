test_env = environment({'REKRY_DATA': meson.project_source_root() / '..' / 'shared' / 'data',
                        'OMP_NUM_THREADS': '1'})
subdir('support')

test('workloads', executable('test_workloads', 'test_workloads.c',
                             dependencies: [models_dep, rekry_dep, cmocka_dep]),
     env: test_env, timeout: 600)
test('time_loop', time_loop_example, env: test_env, suite: 'examples')
test('coupling', coupling_example, env: test_env, suite: 'examples')
test('plugin', rekry_command, args: ['run', soil_run_file], depends: soil_plugin,
     env: test_env, suite: 'examples')
foreach name : ['tube', 'tube-stiff', 'bratu', 'heat', 'jumpy', 'burgers', 'cavity']
  test(name + '.yaml', rekry_command,
       args: ['run', files('../examples' / name + '.yaml'), '--set', 'problem.parameters.size=16'],
       env: test_env, suite: 'examples')
endforeach

foreach name : ['papers']
  test(name, executable('test_' + name, 'test_' + name + '.c',
                        dependencies: [papers_dep, support_dep]),
       env: test_env, timeout: 600)
endforeach

# The command and the files that it reads.
subdir('command')
subdir('fuzz')
