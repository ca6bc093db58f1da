name: kperp
channels: [conda-forge]
dependencies: [python=3.11]
