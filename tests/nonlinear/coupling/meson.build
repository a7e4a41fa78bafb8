# The benchmark shares the pipe's loop.
foreach name : ['calls', 'callers_rules', 'hidden_entries']
  test('coupling-' + name,
       executable('test_' + name, 'test_' + name + '.c', '../../../bench/coupling/pipe_loop.c',
                  dependencies: [models_dep, support_dep]),
       env: test_env, workdir: meson.current_build_dir(), timeout: 600, suite: 'nonlinear')
endforeach
