# Nonlinear heat conduction whose source and time step jump, so that history predicts nothing.
problem:
  name: jumpy
  steps: 30
  parameters:
    size: 64
    dt: 0.002  # the shortest step
