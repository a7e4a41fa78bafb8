library_sources += files('branch.c', 'chart.c', 'escape.c', 'files.c', 'html.c', 'interface.c', 'pattern.c',
                         'record.c')
