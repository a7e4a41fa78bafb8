runner = static_library('runner', 'records.c', 'request.c', 'run.c', 'with_rekry.c',
                        dependencies: [models_dep, openmp_dep])
runner_dep = declare_dependency(link_with: runner,
                                dependencies: [models_dep, rekry_dep, openmp_dep])
executable('counts', 'counts.c', dependencies: runner_dep)

petsc_dep = [dependency('petsc', include_type: 'system'),
             dependency('mpi', language: 'c', include_type: 'system')]
executable('workloads',
           'peers.c',
           'plot.c',
           'section_calls.c',
           'section_time.c',
           'section_variants.c',
           'with_kinsol.c',
           'with_petsc.c',
           'workloads.c',
           dependencies: [runner_dep, petsc_dep, cc.find_library('sundials_kinsol', dirs: sundials_dirs)])

if is_variable('papers_dep') # which comes with the tests
  executable('papers', 'papers.c', dependencies: papers_dep)
  executable('mgh', 'mgh.c', 'with_petsc.c', 'peers.c', 'with_kinsol.c',
             dependencies: [equations_dep, runner_dep, petsc_dep, packages_deps])
  executable('integrators', 'integrators.c', dependencies: [packages_dep, rekry_dep])
  executable('sequences', 'sequences.c', dependencies: problems_dep)
  executable('kernels', 'growth.c', 'kernels.c', 'kernels_rekry.c',
             dependencies: [problems_dep, models_dep, petsc_dep,
                            cc.find_library('sundials_nvecparallel', dirs: sundials_dirs)])
endif
