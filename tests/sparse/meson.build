foreach name : ['probe', 'sparse']
  test(name, executable('test_' + name, 'test_' + name + '.c',
                        dependencies: support_dep),
       env: reader_env, timeout: 600, suite: 'sparse', depends: locales)
endforeach
