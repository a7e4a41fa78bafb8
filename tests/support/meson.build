support_deps = [market_dep, cc.find_library('sundials_nvecopenmp', dirs: sundials_dirs),
                cc.find_library('sundials_nvecmanyvector', dirs: sundials_dirs)]
support = static_library('support', 'grids.c', 'inverse_rig.c', 'matrices.c', 'probe_cases.c', 'rig.c', 'subject.c', 'vectors.c', dependencies: support_deps)

# Benchmarks use the same problems, without cmocka.
problems_dep = declare_dependency(link_with: support, dependencies: support_deps)
support_dep = declare_dependency(dependencies: [problems_dep, cmocka_dep])
papers_dep = declare_dependency(link_with: static_library('paper-cases', 'paper_cases.c',
                                                          'dfpi_cases.c',
                                                          dependencies: [problems_dep, models_dep]),
                                dependencies: [models_dep, problems_dep])
equations_dep = declare_dependency(link_with: static_library('equations', 'equations.c', 'mgh.c',
                                                             dependencies: problems_dep),
                                   dependencies: problems_dep)
trials_dep = declare_dependency(link_with: static_library('trials', 'elements.c', 'mixed_units.c',
                                                          'trial.c',
                                                          dependencies: [problems_dep, lapack_dep]),
                                dependencies: [problems_dep, lapack_dep])
