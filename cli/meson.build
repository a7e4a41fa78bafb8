zlib_dep = dependency('zlib')

# Matrix Market files, sparse products and preconditioners, which tests and benchmarks use too.
sparse = static_library('rekry-sparse', 'lines.c', 'market.c', 'precondition.c', 'sparse.c',
                        dependencies: [internals_dep, zlib_dep])
sparse_dep = declare_dependency(link_with: sparse, dependencies: [internals_dep, zlib_dep])

rekry_command = executable('rekry',
                           'arguments.c', 'chart.c', 'checkpoint.c', 'compare.c', 'display.c',
                           'escape.c', 'files.c', 'job.c', 'keys.c', 'main.c', 'outputs.c',
                           'plugin.c', 'record.c', 'reference.c', 'report.c', 'run.c', 'schema.c',
                           'simulation.c', 'solve.c',
                           dependencies: [models_dep, sparse_dep, dependency('dl')],
                           install_rpath: sundials_rpath,
                           install: true)

run_target('update-docs',
           command: ['sh', '-c', '"$0" options --markdown >"$1/options.md" && ' +
                                 '"$0" options --schema >"$1/run.schema.json"',
                     rekry_command, meson.project_source_root() / 'docs'])
