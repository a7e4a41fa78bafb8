library_sources += files(
  'deflation_space.c',
  'inverse_model.c',
  'nested_store.c',
  'predictor.c',
  'secants.c',
  'trouble_space.c',
)
