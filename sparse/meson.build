library_sources += files(
  'arranged.c',
  'banding.c',
  'csr.c',
  'exchange.c',
  'halo.c',
  'ilu.c',
  'incomplete.c',
  'lu.c',
  'matching.c',
)
