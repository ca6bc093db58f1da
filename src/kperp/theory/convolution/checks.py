"""Checks of the data against the PDFs, which run before any training."""

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.errors import KperpError
from kperp.pdf.table import PdfTable
from kperp.theory.convolution.factors import factors, panels, tree_factor
from kperp.theory.drell_yan.bins import bin_nodes
from kperp.theory.drell_yan.point import Point
from kperp.theory.drell_yan.units import unit_warnings

# ⟨qT²⟩ of fixed-target Drell-Yan pairs, in GeV².
_TYPICAL_WIDTH = 1.7
# In GeV. Beyond it the tail of S is too uncertain to judge units by.
_LAST_RELIABLE_QT = 1.5


def checked_factors(points: pd.DataFrame, pdf: PdfTable, theory: TheorySettings) -> Array:
    """The factor H·G in pb, of shape (members, points).

    A bin outside the table of the PDFs, or one whose central cross-section is not positive, raises
    a KperpError.
    """
    for panel, _ in panels(points):
        _check_range(panel, pdf, theory)
        _check_positive(panel, pdf, tree_factor(panel, pdf, theory)[0], "luminosity")
    predicted = factors(points, pdf, theory)
    for panel, rows in panels(points):
        _check_positive(panel, pdf, predicted[0, rows[0]], "NLO cross-section")
    return predicted


def factor_warnings(points: pd.DataFrame, pdf: PdfTable, predicted: Array) -> list[str]:
    """Warn of likely unit mistakes, and of members whose factor in `predicted` is not positive."""
    return _unit_warnings(points, predicted[0]) + _member_warnings(points, pdf, predicted)


def _check_range(panel: Point, pdf: PdfTable, theory: TheorySettings) -> None:
    integrate = theory.mass_bin == "integrate"
    nodes = bin_nodes(panel, integrate)
    masses = [panel.Q_low, panel.Q_high] if integrate else [panel.Q]
    # Part of a bin may lie beyond x = 1, where it adds nothing; its centre may not.
    fractions = [panel.x1, panel.x2, min(nodes.x1.min(), nodes.x2.min())]
    for symbol, values, (low, high) in (("Q", masses, pdf.Q_range), ("x", fractions, pdf.x_range)):
        for value in values:
            if not low <= value <= high:
                raise KperpError(
                    f"{panel.source}: {symbol} = {value:.4g} is outside the range of {pdf.name}, "
                    f"{low:g} ≤ {symbol} ≤ {high:g}; remove this mass bin or choose another PDF set"
                )


def _check_positive(panel: Point, pdf: PdfTable, value: float, what: str) -> None:
    if not value > 0:
        raise KperpError(
            f"{panel.source}: the central {what} of {pdf.name} is not positive at "
            f"x1 = {panel.x1:.3g}, x2 = {panel.x2:.3g}, Q = {panel.Q:g} GeV; "
            "remove this mass bin or choose another PDF set"
        )


def _unit_warnings(points: pd.DataFrame, central: Array) -> list[str]:
    """Compare each data set with H·G·S for S = (2/πw) (1 + qT²/w)⁻³, which has ⟨qT²⟩ = w."""
    qT = points["qT"].to_numpy(dtype=float)
    kernel = 2 / (np.pi * _TYPICAL_WIDTH) / (1 + qT**2 / _TYPICAL_WIDTH) ** 3
    return unit_warnings(points, central * kernel, qT <= _LAST_RELIABLE_QT)


def _member_warnings(points: pd.DataFrame, pdf: PdfTable, predicted: Array) -> list[str]:
    bad = predicted[1:] <= 0
    if not bad.any():
        return []
    worst = points.iloc[bad.sum(axis=0).argmax()]
    return [
        f"{bad.any(axis=1).sum()} of the {len(bad)} replicas of {pdf.name} give a cross-section "
        f"that is not positive in some mass bin, most often at {worst.source} "
        f"({worst.dataset}, Q = {worst.Q:g} GeV)"
    ]
