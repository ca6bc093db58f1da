# Python with LHAPDF, for a cluster. The pins add TensorFlow and CUDA. From the project root:
#
#     conda env create -f envs/kperp.yaml && conda activate kperp
#     pip install -r envs/requirements-gpu.txt && pip install --no-deps -e .
name: kperp
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - lhapdf>=6.5
  - periodictable>=2
  - pip
