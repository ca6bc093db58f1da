"""The panels of a table of points, and the rows that the evolved theory refuses."""

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.data.columns import Use, names
from kperp.data.drell_yan import COLUMNS
from kperp.errors import KperpError
from kperp.theory.drell_yan.collision import BEAMS
from kperp.theory.drell_yan.phase_space import (
    has_rapidity_range,
    highest_mass,
    integrates_fractions,
    rapidity_ranges,
)
from kperp.theory.drell_yan.point import Point, each_point

# The energy comes first, since a difference in it says most about why two rows do not belong.
_PANEL_COLUMNS = sorted(names(COLUMNS, Use.PANEL), key=lambda name: name != "sqrt_s")


def panels(points: pd.DataFrame) -> list[tuple[list[Point], Array]]:
    """Split the points into panels, by ascending `panel`, and check the kinematics of each.

    Each entry holds a panel's points and their positions in the table. A point that cannot be
    predicted raises a KperpError that names its file and line.
    """
    rows = list(each_point(points))
    checked = []
    for _, positions in sorted(points.groupby("panel").indices.items()):
        panel = [rows[position] for position in positions]
        _check_panel(panel[0])
        for row in panel:
            _check_point(row, panel[0])
        checked.append((panel, positions))
    return checked


def _check_panel(row: Point) -> None:
    """Refuse a beam, observable, mass bin or range of rapidity that has no cross-section."""

    def require(holds: bool, otherwise: str) -> None:
        if not holds:
            raise KperpError(f"{row.source}: {otherwise}")

    require(row.beam in BEAMS, f"beam {row.beam!r} is not one of {', '.join(BEAMS)}")
    require(
        row.observable in ("invariant", "dsigma_dqT", "normalised", "ratio"),
        f"observable {row.observable!r} is not invariant, dsigma_dqT, normalised or ratio",
    )
    require(
        0 < row.Q_low < row.Q_high < row.sqrt_s < np.inf,
        f"the mass bin {row.Q_low:g} to {row.Q_high:g} needs 0 < Q_low < Q_high < sqrt_s",
    )
    require(0 <= row.z_over_a <= 1, f"z_over_a = {row.z_over_a:g} is not between 0 and 1")
    if integrates_fractions(row):
        require(highest_mass(row) > row.Q_low, "the range of xF or x2 lies at x ≥ 1")
        return
    if not has_rapidity_range(row):
        require(
            row.observable in ("invariant", "ratio"), "dσ/dqT needs a range of rapidity, xF or x2"
        )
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


def _check_point(row: Point, first: Point) -> None:
    """Refuse a point that differs from its panel's `first` in more than qT, or has a bad qT."""
    for name in _PANEL_COLUMNS:
        value, of_first = getattr(row, name, None), getattr(first, name, None)
        if value != of_first and not (pd.isna(value) and pd.isna(of_first)):
            raise KperpError(f"{row.source}: {name} differs from {first.source}, in the same panel")
    low, high = (row.qT, row.qT) if np.isnan(row.qT_low) else (row.qT_low, row.qT_high)
    if not 0 <= low <= high < np.inf:
        raise KperpError(
            f"{row.source}: qT from {low:g} to {high:g} needs 0 ≤ qT_low ≤ qT_high < ∞"
        )
