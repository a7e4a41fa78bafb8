test_env = environment({'REKRY_DATA': meson.project_source_root() / '..' / 'shared' / 'data',
                        'OMP_NUM_THREADS': '1'})
subdir('support')
