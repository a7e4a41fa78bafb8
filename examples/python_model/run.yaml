# A model in Python: `rekry run run.yaml`, or `rekry compare run.yaml`.
problem:
  python: model.py
  steps: 20
  parameters:
    size: 32
    dt: 0.5
