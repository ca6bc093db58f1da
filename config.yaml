# The default run. Keys that are commented out show their defaults; docs/config.md says more.
# Any key can also be given on the command line: snakemake --config preset=nlo replicas=100

preset: paper # the paper's theory. nlo: with NLO factors. global, hadrons, sidis: evolved (docs/presets.md)
replicas: 48 # raising this trains only the new ones
seed: 1
# outdir: results/paper # results/<preset> unless set
pdf: NNPDF40_nnlo_as_01180 # an LHAPDF set's name, folder or ID (docs/pdfs.md)
fluctuate: true # false: fit the data as given, with PDF member 0

# `global`, `hadrons` and `sidis` bring their own data sets and cuts, which these two keys would replace.
# datasets: # built-in names, or {name, file, norm, syst, target, ...} (docs/data.md)
#   - E288_200
#   - E288_300
#   - E288_400
#   - name: E605
#     syst: 0.10 # point to point, as in the paper; HEPData has 5%
# cuts:
#   qT_over_Q: 0.2 # points below this are fitted; the others only test the fit
#   veto: [9, 11] # GeV; mass bins centred in this range are dropped (Υ). null keeps them
#   edges: null # true: the cut compares the top of a qT bin with Q_low, as in `global`
#   lowest_Q: null # by data set, such as {E772: 9}; mass bins centred below it are dropped
#   ratio_qT_over_Q: null # the cut on ratios between targets, if it differs; 0.3 in `hadrons`
#   pion_xF: null # pion data that reach beyond this xF are dropped; 0.6 in `hadrons`
#   sidis_qT_over_Q: null # the cut on P_T/(zQ) of multiplicities; 0.25 unless set
#   sidis_z: null # the range that holds their fitted bins of z; [0.2, 0.8] unless set

# --- Where and how jobs run. None of this changes a result. ---

device: auto # auto takes a GPU if it sees one; gpu stops without one; cpu asks SLURM for none
batch_size: 24 # replicas to a job; about 100 on a cluster
# stack: null # replicas trained at once; 1 on a CPU and up to 64 on a GPU unless set
cluster: # for --profile slurm (docs/cluster.md); null is the cluster's default
  account: null
  gpu_partition: null # gpu_ keys are for training
  cpu_partition: null # cpu_ keys are for gathering, figures and studies
  gpu_type: null # such as a100
  minutes: 60 # of a first attempt; retries ask for more
  memory_mb: 8000
  # gpu_account: null # where GPU time has an account of its own
  # gpu_constraint: null # sbatch -C
  # cpu_constraint: null
  # gpu_qos: null
  # cpu_qos: null
  # gpu_gres: null # such as gpu:1 or gpu:a100:1; --gres then replaces --gpus
  # cpu_gres: null
  # gpu_cores: null # cores to ask for, where a site demands more than the job's threads
  # cpu_cores: null
  # gpu_flags: null # other sbatch options, such as --mail-type=FAIL --nice=10; no shell expands them
  # cpu_flags: null
  # outage_minutes: 120 # how long a run waits for a controller that does not answer

# --- The preset sets these; paper's value is shown, and nlo's follows. ---
# From here on, workflow/presets/{global,evolved}.yaml hold what differs in `global`.

# theory:
#   hard_factor: 2 # nlo: the NLO K-factor
#   target: proton # isospin: averaged with each data set's Z/A
#   mass_bin: centre # integrate: the luminosity is integrated over the bin
#   nuisances: true # in every preset: training profiles normalisations and PDF eigenvectors
#   pdf_eigenvectors: 10 # for the reported χ² too; `global` has more
#   implementation: null # "module:Class" of a Process or Theory of your own (docs/contributing.md)
#   order: null # of the evolved theory: NLL, NLL', NNLL, NNLL' or N3LL, as in `global`
#   scale: null # then smooth, or map: the form of μ_b (docs/evolution.md)
#   mu0: null # then 1.65 GeV, where μ_b freezes
#   flavours: null # then false; true: u, d, ubar, dbar and the rest each have a profile
#   nuclear: null # {ratio: EPPS21} in `hadrons`; or {ratio: [LHAPDF sets], baseline: a proton set}
#   pion: null # xFitterPI in `hadrons`; or JAM18, or an LHAPDF pion set (docs/hadrons.md)
#   sidis: null # {} in `sidis`; its keys are fragmentation, omega and lowest_Q (docs/sidis.md)
# sampling:
#   normalisation: normal # lognormal: exp(δ·r) in place of 1 + δ·r
#   data: true # replicas fluctuate the data
#   pdf: true # replicas draw a PDF member

# --- The method (docs/method.md). The defaults are those that the studies have tested. ---

# stage1:
#   widths: [128, 128, 128, 64]
#   activation: swish # or tanh, relu
#   learning_rate: 2e-3
#   max_epochs: 4000 # of both progressive stages together
#   frozen_epochs: 50 # the first stage, with the earlier half of the layers frozen
#   burn_in: 100 # epochs before the stopping rule applies
#   patience: 40 # epochs for which validation must stall above training
#   tolerance: 0.02 # by how much, relatively
#   plateau: 20 # epochs without gain after which the learning rate halves
#   validation: 0.2 # share of the points that each replica holds out
#   panel_balance: 0.5 # a point's weight is its panel's size to minus this power
# grid: {x: 16, qT: 10, Q: 10} # nodes of the stored Stage-I grid
# stage2:
#   model: null # "module:Class" of a formula of your own, in place of the network (docs/models.md)
#   pretrain_steps: 50 # Adam, on the Stage-I labels
#   finetune_steps: 120 # Adam, with the cross-section χ² too
#   polish_steps: 40 # Levenberg-Marquardt; up to ten times more while the cost falls quickly
#   learning_rate: 5e-4
#   cross_section_weight: 0.2 # λ_CS
#   initial_spread: 0.2 # how much the starting profiles differ
#   prior_width: 1.2 # how far the polish may move a weight for one unit of χ²
#   label_loss: mse # or log_mse
#   label_weights: equal # or inverse_variance
#   context_activation: swish # or relu, as in the paper
#   gates: scalar # or vector
#   normalise: both # or left
#   smoothness: # the prior on the network's output
#     variation: 2 # its size about a linear trend in (ln x, ln Q)
#     length: 0.5 # its correlation length there
#     ripple: 0.03 # the size of its high radial modes
#   prior: # of the evolved theory's learned part (docs/global.md); null in the other presets
#     mean: 1 # the network's typical output
#     trend: 1.5 # the size of its free constant and slope in x
#     decay: 0.6 # the factor by which each further mode in k is smaller
#     reach: 2 # GeV; beyond this k the output keeps near `mean`
#     flavour: 0.3 # how far each flavour may depart from the common profile
#     kernel_size: 0.06 # the typical size of g_K
#     kernel_spread: 2.4 # how far its logarithm may stray from that
#   quadrature:
#     k_max: 5 # GeV; profiles end here
#     network_nodes: 16 # radii at which the network runs
#     profile_nodes: 40 # radii at which s is convolved
#     rule: gauss # or reference: the paper's quadrature, with the next two
#     radial_nodes: 4096
#     angular_nodes: 64
#   penalties: # weights of the paper's optional loss terms
#     {mass: 0, m2: 0, origin: 0, origin_curvature: 0, curvature: 0, tail: 0}

# --- Outputs (docs/outputs.md, docs/figures.md, docs/export.md). ---

# bands: # where tmd.h5 and the tables give means and intervals
#   x: [0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7]
#   Q: [4.5, 5.5, 6.5, 7.5, 8.5, 10, 11.5, 13.5, 15.5]
#   k_points: 51 # evenly from 0 to k_max
#   k_max: null # GeV; where the profiles end, unless set
# figures:
#   dpi: 150
#   k_max: 3 # GeV, of the k axes
#   tmd_x: 0.1 # the figure of all flavours
#   tmd_Q: 4.5
#   slice_x: [0.1, 0.2, 0.3, 0.4, 0.5] # curves of the x slices
#   slice_Q: [4.5, 7.5] # one figure for each
#   surface_Q: 7.5 # the (x, k) surfaces
#   surface_k: [0.25, 0.75] # the (x, Q) surfaces
#   comparison: null # a table of other fits' curves; MAP22's u quark unless set
# export:
#   name: kperp # of the set and its files
#   description: "" # these three go into the metadata
#   authors: ""
#   reference: ""
#   formats: [neopdf, lhagrid, tmdlib]
#   hadrons: null # such as [proton, pi+, Pb]; all that the fitted data probe unless set
#   members: null # so many of the replicas, chosen to keep the mean and the band
#   x_range: null # [low, high]; the fit's support unless set
#   Q_range: null
#   density: 1 # scales the number of knots
#   refinement: null # the most by which a rough member's knots multiply; null: as needed

# --- Studies (docs/validation.md). Each is a target; docs/config.md explains the cases. ---

# closure:
#   replicas: 16 # with the real fit's settings
#   unsmeared_replicas: 6 # without fluctuations
#   converged_error_scale: 0.02 # shrinks the errors, so that the inversion converges
#   truths: {gaussian: {width: 1}, ...} # docs/config.md gives a truth's keys
#   # An evolved fit's truth may also have {kernel: 0.1, flavour_split: 0.3, dip: 2},
#   # and one of `hadrons` {broadening: 0.03, pion: {width: 0.7, x_slope: -1, power: null}},
#   # or of `sidis` {fragmentation: {width: 0.2, x_slope: 1, power: null}}.
#   deformations: {gaussian_narrow: {width: 0.85}, ...} # named after their truth; ±15% in width for your own
# budget:
#   replicas: 24 # for the experimental, PDF and algorithmic parts
#   paired_replicas: 4 # for each schedule and quadrature
#   schedules: {half_rate: {learning_rate: 2.5e-4}, ...} # changes to stage2
#   quadratures: {reference: {rule: reference}, ...} # changes to stage2.quadrature
#   variations: null # of an evolved fit, by source; leave it out for those of docs/global.md
#   second_pdf: null # of an evolved fit: another PDF set to repeat it with
# recursion: # moves a generator of pseudo-data toward the real data
#   replicas: 16
#   rounds: 4 # at most
#   tolerance: 1 # scales the errors within which the pseudo-data must match the data
# ablation:
#   replicas: 12
#   variants: {m2: {penalties: {m2: 0.05}}, ...} # changes to stage2
# scan:
#   replicas: 8
#   truth: {width: 0.8, x_slope: -0.8, Q_slope: 0.3, power: null}
#   variants: {shallow: {widths: [64, 64]}, ...} # changes to stage1
# coverage:
#   experiments: 20
#   replicas: 12 # for each experiment at level 2
#   unsmeared_replicas: 6 # at levels 0 and 1
#   truths: {running: {width: 0.8, x_slope: -0.8, Q_slope: 0.3}, ...}

# --- The studies set these for their own runs. ---

# pseudo: null # {truth or generator, error_scale, noise, ensemble}: fit generated data
# parent: null # the run whose inputs.h5 this one shares
