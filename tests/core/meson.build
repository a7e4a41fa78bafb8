foreach name : ['checkpoint', 'faults', 'options', 'own_vectors', 'vectors']
  test(name, executable('test_' + name, 'test_' + name + '.c',
                        dependencies: [support_dep, dependency('threads')]),
       env: reader_env, timeout: 600, suite: 'core', depends: locales)
endforeach

test('process', executable('test_process', 'test_process.c', include_directories: private_include,
                           dependencies: [rekry_dep, cmocka_dep, openmp_dep, dependency('threads')]),
     env: {'OMP_NUM_THREADS': '2', 'OPENBLAS_NUM_THREADS': '2', 'OMP_STACKSIZE': '256K',
           'OMP_WAIT_POLICY': 'passive'},
     timeout: 600, suite: 'core')
foreach flag : ['-ffast-math', '-Ofast', '-ffinite-math-only']
  test('refuses ' + flag, find_program('sh'), suite: 'core',
       args: ['-c', '"$@" 2>&1 | grep "without -ffast-math"', 'sh', cc.cmd_array(), flag,
              '-fsyntax-only', '-I' + meson.project_source_root(), files('../../core/float_modes.c')])
endforeach

wrapped = []
foreach name : ['malloc', 'calloc', 'realloc', 'aligned_alloc', 'free']
  wrapped += '-Wl,--wrap=' + name
endforeach
test('allocation', executable('test_allocation', 'test_allocation.c', dependencies: support_dep,
                              link_args: wrapped),
     env: test_env, timeout: 600, suite: 'core')
