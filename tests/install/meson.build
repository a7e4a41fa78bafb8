if not meson.is_subproject()
  test('install', python, args: [pytest_args, files('test_install.py')],
       env: {'REKRY_BUILD': meson.project_build_root(), 'OMP_NUM_THREADS': '1'},
       depends: [librekry, librekry_static, rekry_command], suite: 'install', timeout: 600)
endif
