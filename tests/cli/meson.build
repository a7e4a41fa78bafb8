test_plugin = shared_module('plugin', 'plugin.c', dependencies: rekry_dep)

command_env = test_env
command_env.set('REKRY_COMMAND', rekry_command.full_path())
command_env.set('REKRY_TEST_PLUGIN', test_plugin.full_path())
foreach topic : ['checkpoint', 'reference', 'run', 'solve']
  test('command-' + topic, python,
       args: [pytest_args, files('test_' + topic + '.py')],
       env: command_env,
       depends: [rekry_command, test_plugin],
       timeout: 300)
endforeach
