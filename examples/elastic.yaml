# A rubber block under a growing sideways load.
problem:
  name: elastic
  steps: 20
  parameters:
    size: 32
    force: 0.3
