project('rekry', 'c',
        version: '1.0.0',
        meson_version: '>= 1.0.0',
        default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'])

fs = import('fs')
cc = meson.get_compiler('c')
add_project_arguments('-D_XOPEN_SOURCE=700', '-DREKRY_VERSION="@0@"'.format(meson.project_version()),
                      '-Wshadow', '-Wno-missing-field-initializers', '-Wstrict-prototypes',
                      '-Wmissing-prototypes', '-fno-math-errno',
                      language: 'c')

mpi_dep = dependency('mpi', language: 'c', required: get_option('mpi'))

# SUNDIALS ships no pkg-config files. Find its other libraries with `dirs: sundials_dirs`.
sundials_prefix = get_option('sundials_prefix')
sundials_dirs = []
sundials_cflags = []
if sundials_prefix != ''
  assert(fs.is_absolute(sundials_prefix) and fs.is_dir(sundials_prefix / 'include' / 'sundials'),
         'sundials_prefix must be an absolute path that holds include/sundials')
  sundials_dirs = [sundials_prefix / (fs.is_dir(sundials_prefix / 'lib64') ? 'lib64' : 'lib')]
  sundials_cflags = ['-I' + sundials_prefix / 'include']
endif
sundials_rpath = ':'.join(sundials_dirs)
sundials_config = {}
foreach name : ['VERSION_MAJOR', 'VERSION_MINOR', 'MPI_ENABLED']
  sundials_config += {name: cc.get_define('SUNDIALS_' + name, args: sundials_cflags,
                                          prefix: '#include <sundials/sundials_config.h>')}
endforeach
sundials_version = sundials_config['VERSION_MAJOR'] + '.' + sundials_config['VERSION_MINOR']
assert(sundials_version.version_compare('>= 6.4'), 'Rekry needs SUNDIALS 6.4 or later')

# Version 7 keeps its generic layer in sundials_core, where in version 6 every library holds a
# copy. If it was built with MPI, all its headers include mpi.h.
sundials_7 = sundials_version.version_compare('>= 7')
sundials_libraries = ['sundials_nvecserial'] + (sundials_7 ? ['sundials_core'] : [])
sundials_needs_mpi = sundials_7 and sundials_config['MPI_ENABLED'] == '1'
sundials_dep = [declare_dependency(compile_args: sundials_cflags)]
foreach name : sundials_libraries
  sundials_dep += cc.find_library(name, dirs: sundials_dirs)
endforeach
if sundials_needs_mpi
  sundials_dep += dependency('mpi', language: 'c')
endif

math_dep = cc.find_library('m')
openmp_dep = dependency('openmp')
lapack_dep = [dependency('lapack'), dependency('blas')]
yaml_dep = dependency('yaml-0.1')
dl_dep = dependency('dl')

# SuiteSparse has pkg-config files from version 7 on.
klu_dep = [dependency('KLU', required: false), dependency('AMD', required: false),
           dependency('CAMD', required: false)]
if not (klu_dep[0].found() and klu_dep[1].found() and klu_dep[2].found())
  klu_dep = [cc.find_library('klu'), cc.find_library('amd'), cc.find_library('camd')]
endif
if cc.has_header('suitesparse/klu.h')
  add_project_arguments('-DREKRY_SUITESPARSE_FOLDER', language: 'c')
endif

public_include = include_directories('include')
private_include = include_directories('.', 'include')

library_sources = []
library_parts = []
library_args = []
library_deps = [sundials_dep, math_dep, openmp_dep, lapack_dep, yaml_dep, klu_dep, dl_dep]
foreach layer : ['core', 'sparse', 'recycle', 'linear', 'nonlinear', 'report', 'config', 'bindings/array',
                 'bindings/sundials']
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

# hypre ships no pkg-config file, and Debian keeps its headers in a directory of their own. The
# library opens this module, from its own directory, once it has a matrix on several ranks.
hypre_flags = fs.is_dir('/usr/include/hypre') ? ['-isystem', '/usr/include/hypre'] : []
hypre_wanted = get_option('hypre').require(library_args.contains('-DREKRY_MPI'),
                                           error_message: 'hypre needs MPI')
hypre_library = cc.find_library('HYPRE', required: hypre_wanted)
has_hypre = hypre_library.found() and cc.has_header('HYPRE.h', args: hypre_flags,
                                                    required: hypre_wanted)
hypre_module = []
if has_hypre
  hypre_directory = get_option('libdir')
  if get_option('wheel')
    hypre_directory = import('python').find_installation(pure: false).get_install_dir() / 'rekry'
  endif
  hypre_module = shared_module('rekry-hypre', 'sparse/hypre/boomeramg.c',
                               c_args: hypre_flags + sundials_cflags,
                               include_directories: private_include,
                               dependencies: [hypre_library, mpi_dep],
                               gnu_symbol_visibility: 'hidden',
                               name_suffix: 'so',
                               install: true,
                               install_dir: hypre_directory)
endif

if get_option('wheel')
  subdir('bindings/python')
  subdir('examples/models')
  subdir('cli')
  subdir_done()
endif

librekry = shared_library('rekry',
                          link_whole: internals,
                          dependencies: library_deps,
                          version: meson.project_version(),
                          install_rpath: sundials_rpath,
                          install: true)
rekry_dep = declare_dependency(link_with: librekry,
                               include_directories: public_include,
                               dependencies: [sundials_dep, math_dep])
meson.override_dependency('rekry', rekry_dep)
subdir('packaging')

subdir('bindings/petsc')

if get_option('command')
  subdir('examples')
  subdir('cli')
endif
cmocka_dep = dependency('cmocka',
                        required: get_option('tests').disable_auto_if(meson.is_subproject()))
if cmocka_dep.found() and get_option('command')
  subdir('bindings/python')
  subdir('tests')
endif
if get_option('bench')
  subdir('bench')
endif
