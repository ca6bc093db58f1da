# The interface of release 349c2a6. Entries are never removed or changed.
calls:
  kperp:load: outdir
  kperp.analysis.intervals:band: replicas
  kperp.config.loading:validated: settings context
  kperp.config.loading:load_config: path changes
  kperp.data.checks:data_warnings: points
  kperp.data.points:load_points: datasets cuts
  kperp.pdf.sets:load_pdf: pdf Q_range x_min
  kperp.theory.factors:factors: points pdf theory
  kperp.stage2.convolution:FastConvolution: nodes qT settings options
  kperp.stage2.convolution:ReferenceConvolution: rule qT panel options
  kperp.config.physics:Cuts: qT_over_Q veto
  kperp.config.physics:Theory: hard_factor target mass_bin nuisances pdf_eigenvectors
  kperp.data.entry:Dataset: name file norm syst z_over_a format units encoding tables sqrt_s mass_width
  kperp.analysis.fit:Fit.profile: x k Q
  kperp.analysis.fit:Fit.central_profile: x k Q
  kperp.analysis.fit:Fit.kernel: qT x1 x2 Q
  kperp.analysis.fit:Fit.tmd: pid x k Q
  kperp.analysis.fit:Fit.collinear: pid x Q
  kperp.analysis.fit:Fit.moment: power x Q
  kperp.analysis.fit:Fit.sigma_k: x Q
  kperp.analysis.fit:Fit.supported: x k Q
  kperp.pdf.table:PdfTable.xf: pid x Q members
  kperp.pdf.table:PdfTable.alpha_s: Q
names:
- kperp:KperpError
- kperp.errors:KperpError
- kperp.data.entry:DEFAULT_DATASETS
- kperp.resources:ROOT
commands:
  central: --threads --configfile --set -s --settings
  check: --configfile --set -s --settings
  compare: FIRST SECOND --output -o
  export: --configfile --set -s --settings
  export-models: NUMBER --configfile --set -s --settings
  fetch-pdf: NAME --server
  figures: --configfile --set -s --settings
  gather: --configfile --set -s --settings
  import: SOURCE -o --output --format --units --encoding --table --sqrt-s --mass-width
  init: DIRECTORY
  predict: OUTDIR TABLE --output -o --norm --syst --z-over-a
  prepare: --configfile --set -s --settings
  recursion-round: NUMBER --configfile --set -s --settings
  report: --configfile --set -s --settings
  run: ARGUMENTS
  status: --configfile --set -s --settings
  study: NAME --configfile --set -s --settings
  summary: --configfile --set -s --settings
  tables: --configfile --set -s --settings
  tabulate-pdf: PDF OUTPUT
  train: NUMBERS --through --threads --configfile --set -s --settings
keys: preset replicas seed outdir pdf datasets fluctuate cuts.qT_over_Q cuts.veto theory.hard_factor
  theory.target theory.mass_bin theory.nuisances theory.pdf_eigenvectors sampling.data sampling.pdf
  sampling.normalisation pseudo.truth.width pseudo.truth.x_slope pseudo.truth.Q_slope pseudo.truth.power
  pseudo.generator pseudo.error_scale pseudo.noise pseudo.ensemble stage1.widths stage1.activation
  stage1.learning_rate stage1.max_epochs stage1.frozen_epochs stage1.burn_in stage1.patience stage1.tolerance
  stage1.plateau stage1.validation stage1.panel_balance grid.x grid.qT grid.Q stage2.pretrain_steps
  stage2.finetune_steps stage2.polish_steps stage2.learning_rate stage2.cross_section_weight stage2.initial_spread
  stage2.prior_width stage2.label_loss stage2.label_weights stage2.context_activation stage2.gates
  stage2.normalise stage2.smoothness.variation stage2.smoothness.length stage2.smoothness.ripple stage2.quadrature.k_max
  stage2.quadrature.network_nodes stage2.quadrature.profile_nodes stage2.quadrature.rule stage2.quadrature.radial_nodes
  stage2.quadrature.angular_nodes stage2.penalties.mass stage2.penalties.m2 stage2.penalties.origin
  stage2.penalties.origin_curvature stage2.penalties.curvature stage2.penalties.tail bands.x bands.Q
  bands.k_points device batch_size stack cluster.account cluster.gpu_partition cluster.cpu_partition
  cluster.gpu_type cluster.minutes cluster.memory_mb parent figures.dpi figures.k_max figures.tmd_x
  figures.tmd_Q figures.slice_x figures.slice_Q figures.surface_Q figures.surface_k figures.comparison
  export.name export.description export.authors export.reference export.formats export.x_range export.Q_range
  export.density export.refinement closure.replicas closure.unsmeared_replicas closure.converged_error_scale
  closure.truths closure.deformations budget.replicas budget.paired_replicas budget.schedules budget.quadratures
  recursion.replicas recursion.rounds recursion.tolerance ablation.replicas ablation.variants scan.replicas
  scan.truth.width scan.truth.x_slope scan.truth.Q_slope scan.truth.power scan.variants coverage.experiments
  coverage.replicas coverage.unsmeared_replicas coverage.truths
dataset_keys: name file norm syst z_over_a format units encoding tables sqrt_s mass_width
targets: all fit tables figures report export closure budget recursion ablation scan coverage
make: run test test-slow lint bench
