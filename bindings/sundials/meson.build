library_sources += files(
  'replay.c',
  'scaled_system.c',
  'sunlinsol.c',
  'sunlinsol_solve.c',
  'sunnonlinsol.c',
  'sunnonlinsol_shape.c',
  'sunnonlinsol_solve.c',
)
library_deps += dependency('dl')
