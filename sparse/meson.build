library_sources += files(
  'csr.c',
  'ilu.c',
)
