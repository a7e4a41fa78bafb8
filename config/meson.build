library_sources += files('document.c', 'flatten.c', 'settings.c', 'source.c')
