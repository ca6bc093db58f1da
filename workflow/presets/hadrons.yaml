# The preset `global` with nuclei and the pion; see docs/hadrons.md.
theory:
  order: N3LL
  target: isospin
  nuisances: true
  nuclear: {ratio: EPPS21}
  pion: xFitterPI
sampling:
  normalisation: lognormal
cuts:
  edges: true
  ratio_qT_over_Q: 0.3
  pion_xF: 0.6
datasets:
  - E288_200
  - E288_300
  - E288_400
  - {name: E605, syst: 0.05}
  - {name: E772, syst: 0.10}
  - PHENIX_200
  - STAR_510
  - CDF_RunI
  - CDF_RunII
  - D0_RunI
  - D0_RunII
  - D0_RunIImu
  - LHCb_7TeV
  - LHCb_8TeV
  - LHCb_13TeV
  - CMS_7TeV
  - CMS_8TeV
  - CMS_13TeV
  - ATLAS_7TeV
  - ATLAS_8TeV
  - ATLAS_13TeV
  - E772_ratios
  - E866_ratios
  - E615
  - E537
closure:
  # These add to the truths of evolved.yaml. The pions have shapes by which no prior was chosen.
  truths:
    common: {broadening: 0.03, pion: {width: 0.7, x_slope: -1}}
    flavoured: {broadening: 0, pion: {width: 0.3, x_slope: 1, power: 4}}
    dip: {broadening: 0.03, pion: {width: 0.5}}
coverage:
  truths:
    common: {broadening: 0.03, pion: {width: 0.7, x_slope: -1}}
    flavoured: {broadening: 0, pion: {width: 0.3, x_slope: 1, power: 4}}
