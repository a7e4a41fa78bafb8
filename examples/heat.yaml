# Nonlinear heat conduction under a circling hot spot.
problem:
  name: heat
  steps: 40
  parameters:
    size: 96
    dt: 0.01
