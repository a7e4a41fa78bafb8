# Ignition and burning in a pulsing channel flow.
problem:
  name: flame
  steps: 40
  parameters:
    size: 64
    dt: 0.025
