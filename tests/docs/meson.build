docs_env = python_env + {'PKG_CONFIG_PATH': meson.global_build_root() / 'meson-uninstalled',
                         'LD_LIBRARY_PATH': meson.project_build_root(),
                         'REKRY_FORTRAN': has_fortran ? 'yes' : '',
                         'REKRY_PYTHON': has_python ? 'yes' : ''}
test('docs', has_python ? interpreter : python, args: [pytest_args, files('test_docs.py')],
     env: docs_env, depends: [librekry, python_package], suite: 'docs', timeout: 300)
