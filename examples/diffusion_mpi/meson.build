diffusion_example = disabler()
if has_hypre
  diffusion_example = executable(
    'diffusion_mpi', 'main.c', 'multigrid.c', 'slab.c',
    c_args: hypre_flags,
    dependencies: [rekry_dep, mpi_dep, hypre_library,
                   cc.find_library('sundials_nvecparallel', dirs: sundials_dirs)])
endif
