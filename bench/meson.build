runner = static_library('runner', 'workloads/records.c', 'workloads/request.c', 'workloads/run.c',
                        'workloads/shuffle.c', 'solvers/with_rekry.c',
                        dependencies: [models_dep, openmp_dep])
runner_dep = declare_dependency(link_with: runner,
                                dependencies: [models_dep, rekry_dep, openmp_dep])
executable('counts', 'workloads/counts.c', dependencies: runner_dep)
executable('coupling', 'coupling/coupling.c', 'coupling/pipe_loop.c', 'coupling/rivals.c',
           dependencies: [models_dep, rekry_dep])

petsc_dep = [dependency('petsc', include_type: 'system'),
             dependency('mpi', language: 'c', include_type: 'system')]
executable('workloads',
           'solvers/pattern.c',
           'solvers/peers.c',
           'workloads/plot.c',
           'workloads/section_calls.c',
           'workloads/section_time.c',
           'workloads/section_variants.c',
           'solvers/with_kinsol.c',
           'solvers/with_petsc.c',
           'workloads/workloads.c',
           dependencies: [runner_dep, petsc_dep, cc.find_library('sundials_kinsol', dirs: sundials_dirs)])

executable('cube_mpi', 'parallel/cube.c', 'parallel/cube_mpi.c', 'parallel/with_petsc.c',
           'parallel/with_rekry.c',
           include_directories: private_include,
           dependencies: [rekry_dep, petsc_dep,
                          cc.find_library('sundials_nvecparallel', dirs: sundials_dirs)])

if is_variable('papers_dep') # which comes with the tests
  executable('papers', 'methods/papers.c', dependencies: papers_dep)
  executable('mgh', 'methods/mgh.c', 'solvers/with_petsc.c', 'solvers/peers.c',
             'solvers/pattern.c', 'solvers/with_kinsol.c',
             dependencies: [equations_dep, runner_dep, petsc_dep, packages_deps])
  executable('integrators', 'integrators/integrators.c', dependencies: [packages_dep, rekry_dep])
  executable('solving', 'sparse/libraries.c', 'sparse/solving.c',
             dependencies: [problems_dep, dependency('superlu', include_type: 'system')])
  executable('sequences', 'methods/sequences.c', dependencies: problems_dep)
  executable('probing', 'sparse/probing.c', dependencies: problems_dep)
  executable('units', 'methods/units.c', dependencies: trials_dep)
  executable('kernels', 'kernels/growth.c', 'kernels/kernels.c', 'kernels/kernels_rekry.c',
             dependencies: [problems_dep, models_dep, petsc_dep,
                            cc.find_library('sundials_nvecparallel', dirs: sundials_dirs)])
endif
