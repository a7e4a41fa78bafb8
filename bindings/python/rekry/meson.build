python_package = [interpreter.extension_module('_core', '_core.c', '_vectors.c',
                                               dependencies: [internals_dep, python_dep],
                                               link_args: cc.get_supported_link_arguments('-Wl,--exclude-libs,ALL'),
                                               subdir: 'rekry',
                                               install_rpath: sundials_rpath,
                                               install: get_option('wheel'))]
foreach name : ['__init__.py', '_base.py', '_core.pyi', '_linear.py', '_nonlinear.py', 'py.typed']
  python_package += fs.copyfile(name)
  if get_option('wheel')
    interpreter.install_sources(name, subdir: 'rekry')
  endif
endforeach
