foreach name : ['yaml']
  test(name, executable('test_' + name, 'test_' + name + '.c',
                        dependencies: support_dep),
       env: reader_env, timeout: 600, suite: 'config', depends: locales)
endforeach
