# Nonlinear heat conduction in three dimensions, under a circling hot spot.
problem:
  name: cube
  steps: 30
  parameters:
    size: 48
    dt: 0.01
    decades: 0
