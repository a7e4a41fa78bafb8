# What `meson install` lays down for programs that use the library.

# The internals have short names. Linked into one object they can be made local, so that the static
# library exports no more than the shared one. Apple's linker does that by itself.
linked = custom_target(input: internals, output: 'linked.o',
                       command: [cc.cmd_array(), '-r', '-nostdlib', '-o', '@OUTPUT@',
                                 host_machine.system() == 'darwin' ? '-Wl,-all_load'
                                                                   : '-Wl,--whole-archive',
                                 '@INPUT@'])
if host_machine.system() != 'darwin'
  linked = custom_target(input: linked, output: 'rekry.o',
                         command: [find_program('objcopy', 'llvm-objcopy'), '--localize-hidden',
                                   '@INPUT@', '@OUTPUT@'])
endif
librekry_static = static_library('rekry', linked, link_language: 'c', install: true)

# Module files differ between Fortran compilers, so users compile the source with their own.
fortran_source = files('../bindings/fortran/rekry.f90')
index_bits = 8 * cc.sizeof('sunindextype', prefix: '#include <sundials/sundials_types.h>',
                           dependencies: sundials_dep)
fortran_model_source = configure_file(input: '../bindings/fortran/rekry_model.f90.in',
                                      output: 'rekry_model.f90',
                                      configuration: {'INDEX_BITS': index_bits},
                                      install_dir: get_option('includedir') / 'rekry')
install_subdir('../include/rekry', install_dir: get_option('includedir'))
install_data(fortran_source, install_dir: get_option('includedir') / 'rekry')

import('pkgconfig').generate(
  name: 'Rekry',
  filebase: 'rekry',
  description: 'Recycling Newton-Krylov solvers for sequences of large nonlinear systems',
  libraries: [librekry, sundials_dep, math_dep,
              sundials_rpath == '' ? [] : '-Wl,-rpath,' + sundials_rpath],
  libraries_private: [openmp_dep, lapack_dep, yaml_dep, klu_dep],
  variables: {'fortran_source': '${includedir}/rekry/rekry.f90',
              'fortran_model_source': '${includedir}/rekry/rekry_model.f90'})

cmake_values = {
  'VERSION': meson.project_version(),
  'MAJOR': meson.project_version().split('.')[0],
  'LIBRARY': fs.name(librekry.full_path()),
  'LIBDIR': get_option('prefix') / get_option('libdir'),
  'INCLUDEDIR': get_option('prefix') / get_option('includedir'),
  'SUNDIALS_PREFIX': sundials_prefix,
  'SUNDIALS_LIBDIR': sundials_rpath,
  'SUNDIALS_LIBRARIES': ' '.join(sundials_libraries),
  'SUNDIALS_NEEDS_MPI': sundials_needs_mpi.to_string(),
}
foreach name : ['RekryConfig.cmake', 'RekryConfigVersion.cmake']
  configure_file(input: name + '.in', output: name, configuration: cmake_values, format: 'cmake@',
                 install_dir: get_option('libdir') / 'cmake' / 'Rekry')
endforeach
