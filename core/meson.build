library_sources += files('options.c', 'status.c', 'text.c')
