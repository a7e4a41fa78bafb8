# Chandrasekhar's integral equation, continued almost to its fold.
problem:
  name: radiation
  steps: 30
  parameters:
    size: 400
    albedo: 0.99
