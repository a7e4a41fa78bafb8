zlib_dep = dependency('zlib')

# Tests and benchmarks read Matrix Market files too.
market = static_library('rekry-market', 'formats/lines.c', 'formats/market.c',
                        dependencies: [internals_dep, zlib_dep])
market_dep = declare_dependency(link_with: market, dependencies: [internals_dep, zlib_dep])

# In a wheel the command lies inside the package, whose __main__ starts it.
command_dir = get_option('wheel') ? interpreter.get_install_dir() / 'rekry' : get_option('bindir')
subdir('program')
rekry_command = executable('rekry', 'arguments.c', 'main.c',
                           'job/continuation.c', 'job/job.c', 'job/keys.c', 'job/plugin.c',
                           'job/run_checkpoint.c',
                           'job/simulation.c',
                           'output/display.c', 'output/outputs.c', 'output/results.c',
                           'verbs/compare.c', 'verbs/reference.c', 'verbs/run.c', 'verbs/schema.c',
                           'verbs/solve_matrices.c', program_sources,
                           include_directories: program_include,
                           dependencies: [models_dep, market_dep, dependency('dl')],
                           install_rpath: sundials_rpath,
                           install_dir: command_dir,
                           install: true)

run_target('update-docs',
           command: ['sh', '-c', '"$0" options --markdown >"$1/options.md" && ' +
                                 '"$0" options --schema >"$1/run.schema.json"',
                     rekry_command, meson.project_source_root() / 'docs'])
