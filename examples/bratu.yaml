# Thermal ignition, with lambda ramped up almost to the fold at 6.81.
problem:
  name: bratu
  steps: 20
  parameters:
    size: 96
    lambda: 6.7
