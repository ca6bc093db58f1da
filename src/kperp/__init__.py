"""Transverse-momentum distributions from Drell-Yan data, extracted in kT space."""

from os import PathLike
from typing import TYPE_CHECKING

from kperp.errors import KperpError

if TYPE_CHECKING:
    from kperp.analysis.fit import Fit

__version__ = "0.2.0"
__all__ = ["KperpError", "load"]


def load(outdir: str | PathLike[str]) -> "Fit":
    """Open the finished fit in `outdir`. This does not import TensorFlow."""
    from kperp.analysis.fit import Fit

    return Fit(outdir)
