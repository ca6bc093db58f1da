# Not a preset: these lie beneath any preset once `theory.order` is set.
theory:
  scale: smooth
  mu0: 1.65
  flavours: true
  pdf_eigenvectors: 50
stage2:
  finetune_steps: 30
  learning_rate: 0.002
  prior: {}
  smoothness: {variation: 1, length: 0.3, ripple: 0.1}
bands:
  x: [0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
  Q: [2, 5, 10, 30, 91, 100]
  k_max: 20
  k_points: 101
figures:
  k_max: 20
  tmd_Q: 10
  slice_x: [0.01, 0.1, 0.3]
  slice_Q: [2, 5, 10, 100]
