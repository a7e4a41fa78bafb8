mpi_vectors = []
foreach name : ['parallel', 'mpiplusx', 'mpimanyvector']
  mpi_vectors += cc.find_library('sundials_nvec' + name, dirs: sundials_dirs)
endforeach
test_mpi = executable('test_mpi', 'ring.c', 'test_answers.c', 'test_arguments.c',
                      'test_checkpoint.c', 'test_derivatives.c',
                      'test_disguises.c', 'test_faults.c', 'test_inverse.c',
                      'test_given.c', 'test_memory.c', 'test_reductions.c', 'world.c',
                      link_args: '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc',
                      c_args: has_hypre ? '-DHAS_HYPRE' : [],
                      build_rpath: meson.project_build_root(),
                      dependencies: [support_dep, mpi_dep, mpi_vectors])

# Ranks that outnumber the cores wait for each other, so these tests run alone.
launch = find_program('launch')
foreach ranks : ['1', '2', '3', '4']
  test('mpi-' + ranks, launch, args: [ranks, test_mpi], env: test_env, suite: 'mpi',
       timeout: 330, is_parallel: false, depends: hypre_module)
endforeach
foreach ranks, preconditioner : {'2': 'none', '3': 'amg'}
  test('diffusion_mpi-' + preconditioner, launch,
       args: [ranks, diffusion_example, '10', '4', preconditioner], env: test_env,
       suite: ['mpi', 'examples'], timeout: 330, is_parallel: false)
endforeach
if has_python and run_command(interpreter, '-c', 'import mpi4py', check: false).returncode() == 0
  test('mpi-python', launch, env: python_env, depends: python_package, suite: 'mpi', timeout: 330,
       args: ['3', interpreter.full_path(), '-m', 'mpi4py', files('test_python.py')],
       is_parallel: false)
  test('fenicsx_loop.py', find_program('if_python_has'), env: python_env, depends: python_package,
       args: [interpreter.full_path(), 'dolfinx', launch.full_path(), '2', interpreter.full_path(),
              '-m', 'mpi4py', files('../../examples/fenicsx_loop.py')],
       suite: ['mpi', 'examples'], timeout: 330, is_parallel: false)
endif
test('mpi-probing', launch, env: test_env, suite: 'mpi', timeout: 330, is_parallel: false,
     args: ['4', executable('test_mpi_probing', 'probing.c',
                            dependencies: [problems_dep, mpi_dep, mpi_vectors])])
