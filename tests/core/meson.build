foreach name : ['checkpoint', 'faults', 'options', 'vectors']
  test(name, executable('test_' + name, 'test_' + name + '.c',
                        dependencies: [support_dep, dependency('threads')]),
       env: reader_env, timeout: 600, suite: 'core', depends: locales)
endforeach

wrapped = []
foreach name : ['malloc', 'calloc', 'realloc', 'aligned_alloc', 'free']
  wrapped += '-Wl,--wrap=' + name
endforeach
test('allocation', executable('test_allocation', 'test_allocation.c', dependencies: support_dep,
                              link_args: wrapped),
     env: test_env, timeout: 600, suite: 'core')
