# The treatment of Fernando and Keller. Their printed K(Q_M) is twice the tree-level factor.
theory:
  hard_factor: 2
  target: proton
  mass_bin: centre
  nuisances: true
sampling:
  normalisation: normal
