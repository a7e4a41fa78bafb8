library_sources += files(
  'sunlinsol.c',
  'sunlinsol_solve.c',
  'sunnonlinsol.c',
  'sunnonlinsol_solve.c',
)
