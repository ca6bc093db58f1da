# Not a preset: these lie beneath any preset once `theory.order` is set.
theory:
  scale: smooth
  mu0: 1.65
  flavours: true
  pdf_eigenvectors: 50
stage2:
  finetune_steps: 15
  quadrature: {network_nodes: 12}
  learning_rate: 0.002
  prior_width: 2
  prior: {}
  smoothness: {variation: 2, length: 0.3, ripple: 0.1}
closure:
  replicas: 12
  unsmeared_replicas: 3
  truths:
    common: {width: 0.4, x_slope: -3, power: 6, kernel: 0.1}
    flavoured: {width: 0.4, x_slope: -3, power: 6, kernel: 0.1, flavour_split: 0.3}
    dip: {width: 0.3, x_slope: -3, kernel: 0.1, dip: 2} # outside the model, whose profiles fall
  deformations: {}
coverage:
  experiments: 40 # each tests K(b) only once
  replicas: 8
  truths:
    common: {width: 0.4, x_slope: -3, power: 6, kernel: 0.1}
    flavoured: {width: 0.4, x_slope: -3, power: 6, kernel: 0.1, flavour_split: 0.3}
budget:
  replicas: 12
  paired_replicas: 2
  # The variations follow the fit's own settings; see kperp.config.variations.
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
