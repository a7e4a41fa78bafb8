# Lid-driven flow with the Reynolds number ramped up, preconditioned by Poisson solves.
problem:
  name: cavity
  steps: 20
  parameters:
    size: 63
    reynolds: 1000
