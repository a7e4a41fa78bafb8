library_sources += files('adapter.c', 'array_linear.c', 'array_solver.c')
