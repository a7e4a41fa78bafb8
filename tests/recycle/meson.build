foreach name : ['multivector', 'nested']
  test(name, executable('test_' + name, 'test_' + name + '.c',
                        dependencies: support_dep),
       env: test_env, timeout: 600, suite: 'recycle')
endforeach
