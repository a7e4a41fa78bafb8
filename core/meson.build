library_sources += files(
  'archive.c',
  'backend_generic.c',
  'backend_host.c',
  'block.c',
  'checkpoint.c',
  'context.c',
  'dense.c',
  'float_modes.c',
  'matrix.c',
  'options.c',
  'pages.c',
  'parallel.c',
  'reduction.c',
  'reserve.c',
  'scratch.c',
  'space.c',
  'stack.c',
  'stats.c',
  'status.c',
  'suggest.c',
  'text.c',
  'threads.c',
  'vector.c',
  'vector_kind.c',
)

# The same loops for each instruction set; core/space.c chooses among them at run time.
instruction_sets = {'portable': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {'avx2': ['-mavx2', '-mfma'],
                       'avx512': ['-mavx512f', '-mfma', '-mprefer-vector-width=512']}
endif
kernel_options = get_option('b_sanitize').contains('address') ? [] : ['optimization=3']
foreach name, flags : instruction_sets
  library_parts += static_library('kernels-' + name, 'kernels.c',
                                  c_args: flags + ['-DKERNELS=kernels_' + name, '-ffp-contract=fast',
                                                   '-fno-trapping-math'],
                                  override_options: kernel_options,
                                  include_directories: private_include,
                                  gnu_symbol_visibility: 'hidden',
                                  pic: true)
endforeach

# The compiler would fall back on the system's copy of a header that the prefix lacks.
mpi_header = 'nvector/nvector_mpimanyvector.h'
if mpi_dep.found() and (sundials_prefix != '' ? fs.exists(sundials_prefix / 'include' / mpi_header)
                                              : cc.has_header(mpi_header, dependencies: mpi_dep))
  library_args += '-DREKRY_MPI'
  library_deps += mpi_dep.partial_dependency(compile_args: true, includes: true)
endif
