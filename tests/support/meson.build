support_deps = [internals_dep, cmocka_dep, cc.find_library('sundials_nvecopenmp'),
                cc.find_library('sundials_nvecmanyvector')]
support = static_library('support', 'vectors.c', dependencies: support_deps)
support_dep = declare_dependency(link_with: support, dependencies: support_deps)
