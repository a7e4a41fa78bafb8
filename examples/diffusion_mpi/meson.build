# hypre ships no pkg-config file, and Debian keeps its headers in a directory of their own.
hypre_flags = fs.is_dir('/usr/include/hypre') ? ['-isystem', '/usr/include/hypre'] : []
hypre_library = cc.find_library('HYPRE', required: false)
diffusion_example = disabler()
if hypre_library.found() and cc.has_header('HYPRE.h', args: hypre_flags)
  diffusion_example = executable(
    'diffusion_mpi', 'main.c', 'multigrid.c', 'slab.c',
    c_args: hypre_flags,
    dependencies: [rekry_dep, mpi_dep, hypre_library,
                   cc.find_library('sundials_nvecparallel', dirs: sundials_dirs)])
endif
