# The package holds its own copy of the library. Tests import it from this build directory.
python_required = get_option('wheel') ? true : get_option('python')
interpreter = import('python').find_installation(pure: false, required: python_required,
                                                 modules: get_option('wheel') ? [] : ['numpy', 'scipy'])
python_path = meson.current_build_dir()
python_package = []
has_python = false
if interpreter.found()
  python_dep = interpreter.dependency(required: python_required).as_system()
  has_python = python_dep.found()
endif
if has_python
  subdir('rekry')
endif
