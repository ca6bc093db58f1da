"""Warnings about points that are valid but suspicious."""

from itertools import combinations

import numpy as np
import pandas as pd

# A slipped decimal point is a factor of ten; real spectra are smooth to well within these.
FACTOR = 2.0
SIGMAS = 5.0
ERROR_FACTOR = 8.0
MAX_PANELS_COMPARED = 500
_COLLISION = ("sqrt_s", "beam", "target", "reference")


def data_warnings(points: pd.DataFrame) -> list[str]:
    """What the readers converted or left out, and the points that deserve a second look."""
    warnings = list(points.attrs.get("notes", ()))
    measured = points[points["value"].notna()].sort_values(["panel", "qT"])
    if "observable" not in measured:
        measured = measured.assign(observable="invariant", y_low=np.nan)
    for name, rows in measured.groupby("dataset", sort=False):
        if (rows["fixed_xF"] & (rows["xF"] == -0.1) & (abs(rows["sqrt_s"] - 38.8) < 0.1)).any():
            warnings.append(
                f"{name}: xF = -0.1 at √s = 38.8 is used as given. If this is E605, the built-in "
                "table has xF = +0.1; the sign matters for copper"
            )
        sizes = rows.groupby("panel")["qT"].transform("size")
        if sizes.max() >= 3:
            warnings += [
                f"{source}: no other point has this mass bin, sqrt_s and y or xF; a typing error?"
                for source in rows["source"][sizes == 1]
            ]
        for _, panel in rows[sizes >= 3].groupby("panel"):
            warnings += _far_values(panel)
        warnings += _small_errors(rows) + _clipped(rows) + _overlaps(rows)
    return warnings


def _far_values(panel: pd.DataFrame) -> list[str]:
    """Points that break the fall of the spectrum with qT, by a large and significant factor."""
    # dσ/dqT peaks; divided by qT it falls as the invariant cross-section does.
    jacobian = (
        panel["qT"].clip(lower=1e-6).where(~panel["observable"].isin(["invariant", "ratio"]), 1)
    )
    value, error = ((panel[name] / jacobian).to_numpy() for name in ("value", "error"))

    def above(i: int, j: int, factor: float = FACTOR) -> float:
        """By how many σ point i exceeds point j, if it does so by `factor`."""
        pull = (value[i] - value[j]) / np.hypot(error[i], error[j])
        return float(pull) if value[i] > factor * value[j] else 0.0

    # An end point has one neighbour, so allow for the slope between the next two.
    def steeper(i: int, j: int) -> float:
        return float(FACTOR * max(FACTOR, value[i] / value[j]) ** 2) if value[j] > 0 else np.inf

    last = len(panel) - 1
    pulls = [max(above(1, 0), above(0, 1, steeper(1, 2)) if value[1] > 0 else 0)]
    for i in range(1, last):
        spike = min(above(i, i - 1), above(i, i + 1))
        pulls.append(max(spike, min(above(i - 1, i), above(i + 1, i))))
    pulls.append(above(last, last - 1))

    # A bad point makes its neighbour look bad too. Blame the one farther from the rest.
    def oddness(i: int) -> float:
        around = np.r_[value[max(i - 2, 0) : i], value[i + 1 : i + 3]]
        return float(abs(np.log((abs(value[i]) + 1e-100) / (abs(np.median(around)) + 1e-100))))

    suspects = {i: oddness(i) for i, pull in enumerate(pulls) if pull > SIGMAS}
    warnings = []
    for i, odd in suspects.items():
        if odd >= max(suspects.get(i - 1, 0), suspects.get(i + 1, 0)):
            row = panel.iloc[i]
            beside = " and ".join(
                f"{panel['value'].iloc[j]:g}" for j in (i - 1, i + 1) if 0 <= j <= last
            )
            warnings.append(
                f"{row.source}: {row.value:g} ± {row.error:g} at qT = {row.qT:g}, "
                f"Q = {row.Q_low:g} to {row.Q_high:g} is far from its neighbours ({beside}); "
                "a slipped decimal point?"
            )
    return warnings


def _small_errors(rows: pd.DataFrame) -> list[str]:
    """Errors so far below both neighbours' that their points would rule the fit."""
    errors = rows.groupby("panel")["error"]
    small = ERROR_FACTOR * rows["error"] < np.minimum(errors.shift(1), errors.shift(-1))
    return [
        f"{row.source}: the error {row.error:g} at qT = {row.qT:g}, Q = {row.Q_low:g} to "
        f"{row.Q_high:g} is over {ERROR_FACTOR:g} times smaller than its neighbours'"
        for row in rows[small].itertuples()
    ]


def _overlaps(rows: pd.DataFrame) -> list[str]:
    """Panels that share events, such as an inclusive spectrum beside its rapidity bins."""
    panels = rows[rows["y_low"].notna()].drop_duplicates("panel")[:MAX_PANELS_COMPARED]
    return [
        f"{other.source}: its ranges of Q and y overlap those of {one.source}, "
        "so the same events may count twice"
        for one, other in combinations(panels.itertuples(), 2)
        if all(getattr(one, key, "") == getattr(other, key, "") for key in _COLLISION)
        and max(one.Q_low, other.Q_low) < min(one.Q_high, other.Q_high)
        and max(one.y_low, other.y_low) < min(one.y_high, other.y_high)
    ][:1]


def _clipped(rows: pd.DataFrame) -> list[str]:
    """Some tables put a tiny positive number for a negative measurement, which biases a fit."""
    tiny = (rows["value"] > 0) & (rows["value"] < 1e-3 * rows["error"])
    return [
        f"{row.source}: {row.value:g} ± {row.error:g} looks like a stand-in for a negative value; "
        "give the measured one"
        for row in rows[tiny].itertuples()
    ]
