"""Checks of the data against the PDFs, which run before any training."""

from typing import Any

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.errors import KperpError
from kperp.pdf.table import PdfTable
from kperp.theory.bins import bin_nodes
from kperp.theory.convolution.factors import factors, panels, tree_factor

# ⟨qT²⟩ of fixed-target Drell-Yan pairs, in GeV².
_TYPICAL_WIDTH = 1.7
# Unit mistakes are factors of 1000; PDFs and the hard factor explain a factor of a few.
_SUSPICIOUS_RATIO = 10.0


def checked_factors(points: pd.DataFrame, pdf: PdfTable, theory: TheorySettings) -> Array:
    """H·G of each member; raises a KperpError where no prediction can be made."""
    for panel, _ in panels(points):
        _check_range(panel, pdf, theory)
        _check_positive(panel, pdf, tree_factor(panel, pdf, theory)[0], "luminosity")
    predicted = factors(points, pdf, theory)
    for panel, rows in panels(points):
        _check_positive(panel, pdf, predicted[0, rows[0]], "NLO cross-section")
    return predicted


def factor_warnings(points: pd.DataFrame, pdf: PdfTable, predicted: Array) -> list[str]:
    """Of likely unit mistakes, and of members that predict nothing positive."""
    return _unit_warnings(points, predicted[0]) + _member_warnings(points, pdf, predicted)


def _check_range(panel: Any, pdf: PdfTable, theory: TheorySettings) -> None:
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


def _check_positive(panel: Any, pdf: PdfTable, value: float, what: str) -> None:
    if not value > 0:
        raise KperpError(
            f"{panel.source}: the central {what} of {pdf.name} is not positive at "
            f"x1 = {panel.x1:.3g}, x2 = {panel.x2:.3g}, Q = {panel.Q:g} GeV; "
            "remove this mass bin or choose another PDF set"
        )


def _unit_warnings(points: pd.DataFrame, central: Array) -> list[str]:
    """Compare each data set with H·G·S for S = (2/πw) (1 + qT²/w)⁻³, which has ⟨qT²⟩ = w."""
    if "value" not in points:
        return []
    qT = points["qT"].to_numpy(dtype=float)
    kernel = 2 / (np.pi * _TYPICAL_WIDTH) / (1 + qT**2 / _TYPICAL_WIDTH) ** 3
    ratios = points["value"].to_numpy(dtype=float) / (central * kernel)
    warnings = []
    for name, rows in points.groupby("dataset", sort=False, observed=True).indices.items():
        rows = rows[np.isfinite(ratios[rows])]
        if not rows.size:
            continue
        # The tail of S is too uncertain to judge by.
        ratio = np.median(ratios[rows[qT[rows] <= max(1.5, qT[rows].min())]])
        if not 1 / _SUSPICIOUS_RATIO < ratio < _SUSPICIOUS_RATIO:
            warnings.append(
                f"{name} ({points['source'].iloc[rows[0]]}): the values are about {ratio:.2g} "
                "times the expected size, a likely unit mistake; give E d³σ/d³q in pb/GeV² "
                "per nucleon, integrated over the mass bin"
            )
    return warnings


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
