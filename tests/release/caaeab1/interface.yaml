# The interface of release caaeab1. Entries are never removed or changed.
calls:
  kperp:load: outdir
  kperp.analysis.intervals:band: replicas
  kperp.config.loading:validated: settings context
  kperp.config.loading:load_config: path changes
  kperp.data.checks:data_warnings: points
  kperp.data.points:load_points: datasets cuts evolved
  kperp.pdf.sets:load_pdf: pdf Q_range x_min
  kperp.theory.factors:factors: points pdf theory
  kperp.stage2.convolution:FastConvolution: nodes qT settings options
  kperp.stage2.convolution:ReferenceConvolution: rule qT panel options
  kperp.config.physics:Cuts: qT_over_Q veto edges lowest_Q
  kperp.config.physics:Theory: hard_factor target mass_bin nuisances pdf_eigenvectors order scale
    mu0 flavours implementation
  kperp.data.entry:Dataset: name file norm syst z_over_a corr_by_panel format units encoding sheet
    tables sqrt_s mass_width variables observable beam mass_range y_range abs_y_range xF_range qT_edges
    lepton_pT lepton_pT2 lepton_eta errors included_norm matrices
  kperp.analysis.fit:Fit.profile: x k Q pid
  kperp.analysis.fit:Fit.central_profile: x k Q
  kperp.analysis.fit:Fit.kernel: qT x1 x2 Q
  kperp.analysis.fit:Fit.tmd: pid x k Q
  kperp.analysis.fit:Fit.collinear: pid x Q
  kperp.analysis.fit:Fit.moment: power x Q pid
  kperp.analysis.fit:Fit.sigma_k: x Q
  kperp.analysis.fit:Fit.supported: x k Q
  kperp.pdf.table:PdfTable.xf: pid x Q members
  kperp.pdf.table:PdfTable.alpha_s: Q
  kperp.analysis.fit:Fit.tmd_b: pid x b Q
  kperp.analysis.fit:Fit.collins_soper: b mu
  kperp.analysis.fit:Fit.profile_b: x b Q pid
  kperp.analysis.fit:Fit.moments: powers x Q pid
  kperp.analysis.intervals:probability: replicas
  kperp.pdf.sets:load_wide_pdf: pdf x_min Q_range
  kperp.config.datasets:Dataset: name file norm syst z_over_a corr_by_panel format units encoding
    sheet tables sqrt_s mass_width variables observable beam mass_range y_range abs_y_range xF_range
    qT_edges lepton_pT lepton_pT2 lepton_eta errors included_norm matrices
  kperp.theory.resummed.accuracy:Accuracy: order scale mu0
  kperp.theory.resummed.tables:Tabulation: points pdf accuracy fineness flavours
  kperp.theory.resummed.tables:Tabulation.cross_sections: pdf learned
  kperp.theory.resummed.tables:Tabulation.weights: pdf
  kperp.theory.interface:Theory.member_factors: points pdf theory
  kperp.theory.interface:Theory.form: nodes quadrature
  kperp.theory.interface:Theory.network_inputs: pid x Q
  kperp.theory.bilinear:Bilinear: places reads mixing matrices panel weights
  kperp.analysis.predict:predict: fit dataset cuts
  kperp.inputs:build_inputs: config
  kperp.inputs:write_inputs: config inputs
  kperp.training.batch:train_batch: config numbers last_stage threads
  kperp.training.gather:gather: config
  kperp.theory.resummed.tmd:PerturbativeTmd: pdf accuracy
names:
- kperp:KperpError
- kperp.errors:KperpError
- kperp.data.entry:DEFAULT_DATASETS
- kperp.resources:ROOT
- kperp.config.run:Config.evolved
- kperp.theory.measurements:Measurements
- kperp.run.stamps:verify
commands:
  central: --threads --configfile --set -s --settings
  check: --configfile --set -s --settings
  compare: FIRST SECOND --output -o
  export: --configfile --set -s --settings
  export-models: NUMBER --configfile --set -s --settings
  fetch-pdf: NAME --server
  figures: --configfile --set -s --settings
  gather: --configfile --set -s --settings
  import: SOURCE -o --output --format --units --encoding --sheet --error --included-norm --table --variable
    --matrix --observable --beam --sqrt-s --mass-width --mass-range --y-range --abs-y-range --xf-range
    --qt-edges --lepton-pt --lepton-pt2 --lepton-eta
  init: DIRECTORY
  predict: OUTDIR TABLE --output -o --norm --syst --z-over-a --corr-by-panel --format --units --encoding
    --sheet --error --included-norm --table --variable --matrix --observable --beam --sqrt-s --mass-width
    --mass-range --y-range --abs-y-range --xf-range --qt-edges --lepton-pt --lepton-pt2 --lepton-eta
  prepare: --configfile --set -s --settings
  recursion-generator: NUMBER --threads --configfile --set -s --settings
  recursion-round: NUMBER --configfile --set -s --settings
  report: --configfile --set -s --settings
  run: ARGUMENTS
  status: FOLDER --configfile --set -s --settings
  study: NAME --configfile --set -s --settings
  summary: --configfile --set -s --settings
  tables: --configfile --set -s --settings
  tabulate: NAMES --configfile --set -s --settings
  tabulate-pdf: PDF OUTPUT --wide
  train: NUMBERS --through --threads --configfile --set -s --settings
keys: preset replicas seed outdir pdf datasets fluctuate cuts.qT_over_Q cuts.veto cuts.edges cuts.lowest_Q
  theory.hard_factor theory.target theory.mass_bin theory.nuisances theory.pdf_eigenvectors theory.order
  theory.scale theory.mu0 theory.flavours theory.implementation sampling.data sampling.pdf sampling.normalisation
  pseudo.truth.width pseudo.truth.x_slope pseudo.truth.Q_slope pseudo.truth.power pseudo.generator
  pseudo.error_scale pseudo.noise pseudo.ensemble stage1.widths stage1.activation stage1.learning_rate
  stage1.max_epochs stage1.frozen_epochs stage1.burn_in stage1.patience stage1.tolerance stage1.plateau
  stage1.validation stage1.panel_balance grid.x grid.qT grid.Q stage2.pretrain_steps stage2.finetune_steps
  stage2.polish_steps stage2.learning_rate stage2.cross_section_weight stage2.initial_spread stage2.prior_width
  stage2.label_loss stage2.label_weights stage2.context_activation stage2.gates stage2.normalise stage2.smoothness.variation
  stage2.smoothness.length stage2.smoothness.ripple stage2.quadrature.k_max stage2.quadrature.network_nodes
  stage2.quadrature.profile_nodes stage2.quadrature.rule stage2.quadrature.radial_nodes stage2.quadrature.angular_nodes
  stage2.penalties.mass stage2.penalties.m2 stage2.penalties.origin stage2.penalties.origin_curvature
  stage2.penalties.curvature stage2.penalties.tail bands.x bands.Q bands.k_points bands.k_max device
  batch_size stack cluster.account cluster.gpu_account cluster.gpu_partition cluster.cpu_partition
  cluster.gpu_type cluster.gpu_constraint cluster.cpu_constraint cluster.gpu_qos cluster.cpu_qos cluster.gpu_gres
  cluster.cpu_gres cluster.gpu_cores cluster.cpu_cores cluster.gpu_flags cluster.cpu_flags cluster.minutes
  cluster.memory_mb cluster.outage_minutes parent figures.dpi figures.k_max figures.tmd_x figures.tmd_Q
  figures.slice_x figures.slice_Q figures.surface_Q figures.surface_k figures.comparison export.name
  export.description export.authors export.reference export.formats export.x_range export.Q_range
  export.density export.refinement closure.replicas closure.unsmeared_replicas closure.converged_error_scale
  closure.truths closure.deformations budget.replicas budget.paired_replicas budget.schedules budget.quadratures
  budget.variations budget.second_pdf recursion.replicas recursion.rounds recursion.tolerance ablation.replicas
  ablation.variants scan.replicas scan.truth.width scan.truth.x_slope scan.truth.Q_slope scan.truth.power
  scan.variants coverage.experiments coverage.replicas coverage.unsmeared_replicas coverage.truths
evolved_keys: pseudo.truth.kernel pseudo.truth.flavour_split pseudo.truth.dip stage2.prior.mean stage2.prior.trend
  stage2.prior.decay stage2.prior.reach stage2.prior.flavour stage2.prior.kernel_size stage2.prior.kernel_spread
dataset_keys: name file norm syst z_over_a corr_by_panel format units encoding sheet tables sqrt_s
  mass_width variables observable beam mass_range y_range abs_y_range xF_range qT_edges lepton_pT
  lepton_pT2 lepton_eta errors included_norm matrices
targets: all fit tables figures report export closure budget recursion ablation scan coverage closure_check
make: run test test-slow lint bench global reference
