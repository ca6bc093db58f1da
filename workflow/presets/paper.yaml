# The treatment of Fernando and Keller. Their printed K(Q_M) is twice the tree-level factor.
theory:
  hard_factor: 2
  target: proton
  mass_bin: centre
  nuisances: false
sampling:
  normalisation: normal
# With H·G held fixed, the profile must absorb every mismatch between panels, and needs the room.
stage2:
  smoothness:
    variation: 4
