library_sources += files('document.c', 'flatten.c', 'option_list.c', 'read_yaml.c', 'settings.c', 'source.c')
