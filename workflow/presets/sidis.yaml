# The preset `global` with SIDIS multiplicities and fragmentation functions; see docs/sidis.md.
theory:
  order: N3LL
  target: isospin
  nuisances: true
  sidis: {}
sampling:
  normalisation: lognormal
cuts:
  edges: true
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
  - HERMES
  - COMPASS
closure:
  # These add to the truths of evolved.yaml. No prior was chosen by these shapes of the FFs.
  truths:
    common: {fragmentation: {width: 0.2, x_slope: 1}}
    flavoured: {fragmentation: {width: 0.15, x_slope: 1.5, power: 5}}
    dip: {fragmentation: {width: 0.25}}
coverage:
  truths:
    common: {fragmentation: {width: 0.2, x_slope: 1}}
    flavoured: {fragmentation: {width: 0.15, x_slope: 1.5, power: 5}}
