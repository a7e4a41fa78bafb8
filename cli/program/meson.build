# The command holds serve.py as a string.
serve = fs.read('serve.py').replace('\\', '\\\\').replace('"', '\\"').replace('\n', '\\n')
configure_file(output: 'serve.h', configuration: {'SERVE_PY': '"' + serve + '"'})
program_sources = files('child.c', 'declarations.c', 'dialogue.c', 'program.c')
program_include = include_directories('.')
