# The flexible tube at a tenth of the time step, where added mass dominates.
problem:
  name: tube-stiff
  steps: 100
  parameters:
    size: 1000
    dt: 0.001
    period: 0.1
