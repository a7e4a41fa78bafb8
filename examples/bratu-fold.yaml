# Thermal ignition, followed round its fold at 6.81 and back along the hot, unstable branch.
problem:
  name: bratu
  continue_from: 0
  continue_to: 2
  parameters:
    size: 96
continuation:
  folds: 1 # go on past lambda = 2 on the cold branch
