library_sources += files(
  'chords.c',
  'deflation_space.c',
  'inverse_model.c',
  'ledger.c',
  'multivector.c',
  'multivector_basis.c',
  'nested_store.c',
  'predictor.c',
  'secants.c',
  'trouble_space.c',
)
