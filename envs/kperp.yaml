# LHAPDF and TensorFlow with CUDA, for a cluster. From the project root:
#
#     conda env create -f envs/kperp.yaml && conda activate kperp && pip install -e .
name: kperp
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - lhapdf>=6.5
  - periodictable>=2
  - pip
  - pip:
      # These wheels bring their CUDA libraries, and install on a login node without a GPU.
      - tensorflow[and-cuda]>=2.20
