# A model in Fortran. The head of rod.f90 says how to build it.
problem:
  plugin: rod.so
  parameters:
    size: 50
