# The models see only the library's public headers. Whoever links them also links the solver.
models_deps = [sundials_dep, math_dep, lapack_dep]
models = static_library('rekry-models',
                        'bratu.c',
                        'burgers.c',
                        'cavity.c',
                        'cube.c',
                        'elastic.c',
                        'flame.c',
                        'heat.c',
                        'models.c',
                        'pipe.c',
                        'poisson.c',
                        'protocol.c',
                        'protocol_rekry.c',
                        'radiation.c',
                        'tube.c',
                        include_directories: private_include,
                        dependencies: models_deps)
models_dep = declare_dependency(link_with: models,
                                include_directories: private_include,
                                dependencies: models_deps)
