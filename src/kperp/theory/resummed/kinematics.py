"""The panels of a table of points, and the rows that the evolved theory refuses."""

from typing import Any

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.theory.resummed.phase_space import has_rapidity_range, rapidity_ranges

_SHARED = (
    *("observable", "beam", "z_over_a", "sqrt_s", "Q_low", "Q_high", "y_low", "y_high", "abs_y"),
    *("xF_low", "xF_high", "lepton_pT", "lepton_pT2", "lepton_eta_low", "lepton_eta_high"),
)


def panels(points: pd.DataFrame) -> list[tuple[list[Any], Array]]:
    """The checked rows of each panel and their positions, by ascending `panel`."""
    rows = list(points.itertuples(index=False))
    result = []
    for _, positions in sorted(points.groupby("panel").indices.items()):
        members = [rows[position] for position in positions]
        _check_panel(members[0])
        for row in members:
            _check_point(row, members[0])
        result.append((members, positions))
    return result


def _check_panel(row: Any) -> None:
    def require(holds: bool, otherwise: str) -> None:
        if not holds:
            raise KperpError(f"{row.source}: {otherwise}")

    require(row.beam in ("proton", "antiproton"), f"beam {row.beam!r} is not proton or antiproton")
    require(
        row.observable in ("invariant", "dsigma_dqT", "normalised"),
        f"observable {row.observable!r} is not invariant, dsigma_dqT or normalised",
    )
    require(
        0 < row.Q_low < row.Q_high < row.sqrt_s < np.inf,
        f"the mass bin {row.Q_low:g} to {row.Q_high:g} needs 0 < Q_low < Q_high < sqrt_s",
    )
    require(0 <= row.z_over_a <= 1, f"z_over_a = {row.z_over_a:g} is not between 0 and 1")
    if not has_rapidity_range(row):
        require(row.observable == "invariant", "dσ/dqT needs a range of rapidity")
        require(np.isfinite(row.xF), "give a range of rapidity, or one of y and xF")
        return
    span = f"the rapidities {row.y_low:g} to {row.y_high:g}"
    limit = np.log(row.sqrt_s / row.Q_low)
    require(row.y_low < row.y_high, f"{span} are no range")
    require(
        any(low < limit and high > -limit for low, high in rapidity_ranges(row)),
        f"{span} lie outside the leptons' range of η, or beyond |y| = {limit:.3g}, where x = 1",
    )
    if row.observable == "invariant":
        finite = np.isfinite(row.y_high - row.y_low) and not (row.abs_y and row.y_low < 0)
        require(finite, f"an invariant cross-section cannot be averaged over {span}")


def _check_point(row: Any, first: Any) -> None:
    for name in _SHARED:
        own, other = getattr(row, name, None), getattr(first, name, None)
        if own != other and not (pd.isna(own) and pd.isna(other)):
            raise KperpError(f"{row.source}: {name} differs from {first.source}, in the same panel")
    low, high = (row.qT, row.qT) if np.isnan(row.qT_low) else (row.qT_low, row.qT_high)
    if not 0 <= low <= high < np.inf:
        raise KperpError(
            f"{row.source}: qT from {low:g} to {high:g} needs 0 ≤ qT_low ≤ qT_high < ∞"
        )
