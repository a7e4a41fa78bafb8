python = find_program('/usr/bin/python3', 'python3')
test_plugin = shared_module('plugin', 'plugin.c', dependencies: rekry_dep)

command_env = test_env
command_env.set('REKRY_COMMAND', rekry_command.full_path())
command_env.set('REKRY_TEST_PLUGIN', test_plugin.full_path())
foreach topic : ['checkpoint', 'reference', 'run', 'solve']
  test('command-' + topic, python,
       args: ['-B', '-m', 'pytest', '-q', '-p', 'no:cacheprovider', files('test_' + topic + '.py')],
       env: command_env,
       depends: [rekry_command, test_plugin],
       timeout: 300)
endforeach

# A locale with a decimal comma, where the system can compile one.
localedef = find_program('localedef', required: false)
locales = []
if localedef.found() and import('fs').exists('/usr/share/i18n/locales/de_DE')
  locales = custom_target(output: 'de_DE',
                          command: [localedef, '-i', 'de_DE', '-f', 'ISO-8859-1', '@OUTPUT@'])
endif
reader_env = test_env
reader_env.set('LOCPATH', meson.current_build_dir())
foreach topic : ['sparse', 'yaml']
  test(topic, executable('test_' + topic, 'test_' + topic + '.c',
                         dependencies: [sparse_dep, cmocka_dep]),
       env: reader_env,
       depends: locales)
endforeach
