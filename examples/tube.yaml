# A pulse through a flexible tube: partitioned fluid-structure interaction with strong added mass.
problem:
  name: tube
  steps: 100
  parameters:
    size: 100
    dt: 0.01
    period: 1
    jacobian: differences  # or approximate, or close
