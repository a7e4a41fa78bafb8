library_sources += files(
  'arranged.c',
  'array.c',
  'constraints.c',
  'csr.c',
  'exchange.c',
  'halo.c',
  'ilu.c',
  'incomplete.c',
  'levels.c',
  'lu.c',
  'lu_order.c',
  'matching.c',
  'multigrid.c',
  'panels.c',
)
subdir('probe')
