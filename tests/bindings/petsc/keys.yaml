newton:
  rtol: 1e-9
linear:
  method: gmres
predictor:
  depth: 3
