test_env = environment({'REKRY_DATA': meson.project_source_root() / '..' / 'shared' / 'data',
                        'REKRY_FIXTURES': meson.current_source_dir() / 'fixtures',
                        'OMP_NUM_THREADS': '1'})
python = find_program('/usr/bin/python3', 'python3')
pytest_args = ['-B', '-m', 'pytest', '-q', '-p', 'no:cacheprovider']

# A locale with a decimal comma, where the system can compile one.
localedef = find_program('localedef', required: false)
locales = []
if localedef.found() and fs.exists('/usr/share/i18n/locales/de_DE')
  locales = custom_target(output: 'de_DE',
                          command: [localedef, '-i', 'de_DE', '-f', 'ISO-8859-1', '@OUTPUT@'])
endif
reader_env = test_env
reader_env.set('LOCPATH', meson.current_build_dir())

foreach part : ['support', 'core', 'sparse', 'recycle', 'linear', 'nonlinear', 'nonlinear/coupling',
                'config', 'bindings', 'bindings/sundials', 'cli', 'examples', 'docs', 'install',
                'release', 'fuzz']
  subdir(part)
endforeach
if library_args.contains('-DREKRY_MPI')
  subdir('mpi')
endif
