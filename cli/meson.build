zlib_dep = dependency('zlib')

# Matrix Market files, sparse products and preconditioners, which tests and benchmarks use too.
sparse = static_library('rekry-sparse', 'lines.c', 'market.c', 'precondition.c', 'sparse.c',
                        dependencies: [internals_dep, zlib_dep])
sparse_dep = declare_dependency(link_with: sparse, dependencies: [internals_dep, zlib_dep])
