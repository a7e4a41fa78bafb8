library_sources += files('adapter.c', 'array_derivatives.c', 'array_linear.c', 'array_solver.c')
