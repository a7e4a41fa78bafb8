# A model in a shared library. The head of soil.c says how to build it.
problem:
  plugin: soil.so  # relative to this file
  steps: 50
  parameters:
    size: 100
    rain: 0.2
