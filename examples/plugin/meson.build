soil_plugin = shared_module('soil', 'soil.c', name_prefix: '', dependencies: rekry_dep)
soil_run_file = configure_file(input: 'soil.yaml', output: 'soil.yaml', copy: true)
