# The plug-in needs a PETSc of real doubles on MPI, and SUNDIALS' parallel vector.
petsc_library = dependency('petsc', 'PETSc', version: '>= 3.18', include_type: 'system',
                           required: get_option('petsc'))
petsc_vectors = cc.find_library('sundials_nvecparallel', dirs: sundials_dirs,
                                required: get_option('petsc'))
petsc_suits = petsc_library.found() and petsc_vectors.found() and mpi_dep.found() and cc.compiles(
  '''#include <petscconf.h>
     #if !defined(PETSC_USE_REAL_DOUBLE) || defined(PETSC_USE_COMPLEX) || defined(PETSC_HAVE_MPIUNI)
     #error
     #endif''', dependencies: petsc_library, name: 'PETSc has real doubles and MPI')

petsc_plugin = disabler()
petsc_deps = disabler()
if get_option('petsc').require(petsc_suits,
                               error_message: 'the plug-in needs MPI, and real doubles').allowed()
  petsc_deps = [petsc_library, mpi_dep.as_system(), math_dep]
  # It holds its own copy of the library. PetscFinalize closes it, but OpenMP's threads live on.
  petsc_plugin = shared_library(
    'rekrypetsc', 'bounds.c', 'callbacks.c', 'inside.c', 'iterations.c', 'keys.c', 'program.c',
    'register.c', 'solve.c', 'structure.c', 'workspace.c',
    dependencies: [internals_dep, petsc_deps, petsc_vectors],
    gnu_symbol_visibility: 'hidden',
    link_args: cc.get_supported_link_arguments('-Wl,--exclude-libs,ALL', '-Wl,-z,nodelete'),
    build_rpath: meson.project_build_root(), # where the module for hypre is
    install_rpath: sundials_rpath,
    install: true)
endif
