# The models see only the library's public headers. Whoever links them also links the solver.
models_deps = [sundials_dep, math_dep, lapack_dep]
models = static_library('rekry-models',
                        'models/bratu.c',
                        'models/burgers.c',
                        'models/cavity.c',
                        'models/cube.c',
                        'models/elastic.c',
                        'models/flame.c',
                        'models/heat.c',
                        'models/models.c',
                        'models/pipe.c',
                        'models/poisson.c',
                        'models/protocol.c',
                        'models/protocol_rekry.c',
                        'models/radiation.c',
                        'models/tube.c',
                        include_directories: private_include,
                        dependencies: models_deps)
models_dep = declare_dependency(link_with: models,
                                include_directories: private_include,
                                dependencies: models_deps)

time_loop_example = executable('time_loop', 'time_loop.c', dependencies: rekry_dep)
coupling_example = executable('coupling', 'coupling.c', dependencies: rekry_dep)
stabilise_example = executable('stabilise', 'stabilise.c', dependencies: rekry_dep)
arrays_example = executable('arrays', 'arrays.c', dependencies: rekry_dep)
petsc_example = executable('petsc_heat', 'petsc_heat.c', dependencies: petsc_deps)
subdir('plugin')
if library_args.contains('-DREKRY_MPI')
  subdir('diffusion_mpi')
endif
