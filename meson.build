project('rekry', 'c',
        version: '1.0.0',
        meson_version: '>= 1.0.0',
        default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'])

cc = meson.get_compiler('c')
add_project_arguments('-D_XOPEN_SOURCE=700', '-DREKRY_VERSION="@0@"'.format(meson.project_version()),
                      '-Wshadow', '-Wno-missing-field-initializers', '-Wstrict-prototypes', '-Wmissing-prototypes', '-fno-math-errno',
                      language: 'c')

# SUNDIALS ships no pkg-config files. Version 7 keeps its generic layer in sundials_core; in
# version 6 every library holds a copy.
sundials_dep = [cc.find_library('sundials_nvecserial', has_headers: 'nvector/nvector_serial.h'),
                cc.find_library('sundials_core', required: false)]
math_dep = cc.find_library('m')
openmp_dep = dependency('openmp')
lapack_dep = [dependency('lapack'), dependency('blas')]
yaml_dep = dependency('yaml-0.1')
mpi_dep = dependency('mpi', language: 'c', required: get_option('mpi'))

public_include = include_directories('include')
private_include = include_directories('.', 'include')

library_sources = []
library_parts = []
library_args = []
library_deps = [sundials_dep, math_dep, openmp_dep, lapack_dep, yaml_dep]
foreach layer : ['core', 'recycle', 'linear', 'nonlinear', 'config']
  subdir(layer)
endforeach

# The command and the white-box tests reach the internals through this archive.
internals = static_library('rekry-internals', library_sources,
                           c_args: library_args,
                           link_whole: library_parts,
                           include_directories: private_include,
                           dependencies: library_deps,
                           gnu_symbol_visibility: 'hidden',
                           pic: true)
internals_dep = declare_dependency(link_with: internals,
                                   include_directories: private_include,
                                   dependencies: library_deps)

librekry = shared_library('rekry',
                          link_whole: internals,
                          dependencies: library_deps,
                          version: meson.project_version(),
                          install: true)
rekry_dep = declare_dependency(link_with: librekry,
                               include_directories: public_include,
                               dependencies: [sundials_dep, math_dep])
install_subdir('include/rekry', install_dir: get_option('includedir'))

if get_option('command')
  subdir('examples')
  subdir('cli')
endif
cmocka_dep = dependency('cmocka', required: get_option('tests'))
if cmocka_dep.found() and get_option('command')
  subdir('tests')
endif
if get_option('bench')
  subdir('bench')
endif
