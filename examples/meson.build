subdir('models')

time_loop_example = executable('time_loop', 'time_loop.c', dependencies: rekry_dep)
coupling_example = executable('coupling', 'coupling.c', dependencies: rekry_dep)
stabilise_example = executable('stabilise', 'stabilise.c', dependencies: rekry_dep)
arrays_example = executable('arrays', 'arrays.c', dependencies: rekry_dep)
petsc_example = executable('petsc_heat', 'petsc_heat.c', dependencies: petsc_deps)
subdir('plugin')
if library_args.contains('-DREKRY_MPI')
  subdir('diffusion_mpi')
endif
