# Keeps PDF and normalisation mismatches out of the profile's tail; see docs/presets.md.
theory:
  hard_factor: nlo
  target: isospin
  mass_bin: integrate
  nuisances: true
sampling:
  normalisation: lognormal
