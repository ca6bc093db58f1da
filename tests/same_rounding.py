"""A pytest plugin that makes OpenBLAS round alike on all recent x86 processors.

The values frozen from release 349c2a6 are compared to 1e-15, which is below the difference between
OpenBLAS's routines for AVX2 and for AVX-512. It must act before NumPy is imported.
"""

import os
from pathlib import Path

_PROCESSOR = Path("/proc/cpuinfo")

if _PROCESSOR.exists() and {"avx2", "fma"} <= set(_PROCESSOR.read_text().split()):
    os.environ.setdefault("OPENBLAS_CORETYPE", "Haswell")
