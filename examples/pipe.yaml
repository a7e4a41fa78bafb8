# A pressure pulse in an elastic pipe: a fixed point with strong added mass, solved by coupling.
problem:
  name: pipe
  steps: 100
  parameters:
    size: 100
    density: 1200  # a lighter wall is harder
    dt: 1e-4
    spread: 1      # 2 lets each step be from half to twice as long
    load: pulse    # or jumps
