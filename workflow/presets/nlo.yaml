# The NLO K-factor, an isospin-averaged target and integrated mass bins; see docs/presets.md.
theory:
  hard_factor: nlo
  target: isospin
  mass_bin: integrate
  nuisances: true
sampling:
  normalisation: lognormal
