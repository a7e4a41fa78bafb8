# Viscous Burgers flow that steepens into a moving front.
problem:
  name: burgers
  steps: 40
  parameters:
    size: 96
    dt: 0.02
    viscosity: 0.01
