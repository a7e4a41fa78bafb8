foreach folder, names : {'.': ['conformance', 'linear_properties', 'papers'],
                         'assembled': ['given', 'inverse', 'own_matrix'],
                         'krylov': ['bicgstab', 'deflation'],
                         'dfpi': ['dfpi', 'dfpi_black_box', 'dfpi_theory']}
  foreach name : names
    test(name, executable('test_' + name, folder / 'test_' + name + '.c',
                          dependencies: [papers_dep, support_dep]),
         env: test_env, timeout: 600, suite: 'linear')
  endforeach
endforeach
