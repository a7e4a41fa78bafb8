test('time_loop', time_loop_example, env: test_env, suite: 'examples')
test('coupling.c', coupling_example, env: test_env, suite: 'examples')
test('stabilise', stabilise_example, env: test_env, suite: 'examples')
test('plugin', rekry_command, args: ['run', soil_run_file], depends: soil_plugin,
     env: test_env, suite: 'examples')
foreach name : ['tube', 'tube-stiff', 'bratu', 'heat', 'jumpy', 'burgers', 'cavity', 'elastic', 'flame',
                'radiation', 'pipe']
  test(name + '.yaml', rekry_command,
       args: ['run', files('../../examples' / name + '.yaml'), '--set', 'problem.parameters.size=16'],
       env: test_env, suite: 'examples')
endforeach
