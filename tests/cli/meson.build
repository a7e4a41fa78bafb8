test_plugin = shared_module('plugin', 'plugin.c', dependencies: rekry_dep)
plugin_2 = shared_module('plugin-2', '../fixtures/model-version-2/plugin.c',
                         include_directories: '../fixtures/model-version-2', dependencies: rekry_dep)
plugins = [test_plugin, plugin_2]

command_env = test_env
command_env.set('REKRY_PLUGIN_2', plugin_2.full_path())
if has_fortran
  plugins += shared_module('rod', fortran_model_source, '../../examples/plugin/rod.f90',
                           dependencies: rekry_dep, override_options: fortran_options)
  command_env.set('REKRY_FORTRAN_PLUGIN', plugins[-1].full_path())
endif
command_env.set('REKRY_COMMAND', rekry_command.full_path())
command_env.set('REKRY_TEST_PLUGIN', test_plugin.full_path())
foreach topic : ['checkpoint', 'continuation',
                 'jacobian', 'messages', 'own_models', 'reference', 'run', 'solve']
  test('command-' + topic, python,
       args: [pytest_args, files('test_' + topic + '.py')],
       env: command_env,
       depends: [rekry_command, plugins],
       timeout: 300)
endforeach
if has_python
  test('own-report', interpreter, args: [pytest_args, files('test_own_report.py')],
       env: python_env + {'LOCPATH': meson.project_build_root() / 'tests'},
       depends: [python_package, locales], suite: 'bindings')
endif
