foreach name : [
  'continuation',
  'coupling',
  'finite_elements',
  'gradients',
  'hard_problems',
  'model_guard',
  'newton_options',
  'newton_pitfalls',
  'newton_properties',
  'strategy',
  'waste',
  'workloads',
  'wrong_successes',
]
  test(name, executable('test_' + name, 'test_' + name + '.c',
                        dependencies: [models_dep, equations_dep, trials_dep, support_dep]),
       env: test_env, timeout: 600, suite: 'nonlinear')
endforeach
