# An external program as the map G. It starts in this file's folder.
problem:
  command: [python3, kepler.py]
  timeout: 60
  steps: 10
  parameters:
    eccentricity: 0.9
