# Only a solver that is given a communicator imports _core_mpi, so the package needs no MPI to run.
extensions = {'_core': {'sources': [], 'args': [], 'dependencies': []}}
if library_args.contains('-DREKRY_MPI')
  extensions += {'_core_mpi': {'sources': '_ranks.c', 'args': '-DWITH_MPI', 'dependencies': mpi_dep}}
endif
foreach name, more : extensions
  python_package += interpreter.extension_module(
    name, '_core.c', '_vectors.c', more['sources'],
    c_args: more['args'],
    dependencies: [internals_dep, python_dep, more['dependencies']],
    link_args: cc.get_supported_link_arguments('-Wl,--exclude-libs,ALL'),
    subdir: 'rekry',
    install_rpath: sundials_rpath,
    install: get_option('wheel'))
endforeach
foreach name : ['__init__.py', '__main__.py', '_base.py', '_callbacks.py', '_core.pyi',
                '_linear.py', '_nonlinear.py', '_path.py', '_sparse.py', 'py.typed']
  python_package += fs.copyfile(name)
  if get_option('wheel')
    interpreter.install_sources(name, subdir: 'rekry')
  endif
endforeach
