"""Transverse-momentum distributions from Drell-Yan data, extracted in kT space."""

from os import PathLike
from typing import TYPE_CHECKING

from kperp.errors import KperpError
from kperp.released.paths import redirect_moved_modules

if TYPE_CHECKING:
    from kperp.analysis.fit import Fit
    from kperp.analysis.total import Total

__version__ = "0.3.0"
__all__ = ["KperpError", "load"]

redirect_moved_modules()


def load(outdir: str | PathLike[str]) -> "Fit | Total":
    """Open the finished fit in `outdir`, or the total band in a `total.h5`.

    This does not import TensorFlow.
    """
    from kperp.analysis.fit import Fit

    fit = Fit(outdir)
    return fit.total if "fit" in fit.provenance else fit
