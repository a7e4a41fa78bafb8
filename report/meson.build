library_sources += files('chart.c', 'escape.c', 'files.c', 'html.c', 'interface.c', 'pattern.c',
                         'record.c')
