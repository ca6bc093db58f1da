"""Where the workflow, profiles and data live: in the wheel, or in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]
DATA = ROOT / "data"
DEFAULT_SET = "NNPDF40_nnlo_as_01180"
# The built-in nuclear ratios and pion sets. The first of each is the usual one.
NUCLEAR_RATIOS = ("EPPS21", "EPPS16", "nCTEQ15")
PION_SETS = ("xFitterPI", "JAM18")
