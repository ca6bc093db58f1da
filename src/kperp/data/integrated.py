"""Rows that are integrated over a range of xF or x2: what makes sense, and a point for each."""

import math

import pandas as pd

from kperp.data.collider import check_bins
from kperp.data.table import Row, tidy


def is_integrated(points: pd.DataFrame) -> pd.Series:
    """Mark the points that are integrals over xF or x2. A fit without evolution has none."""
    if "observable" not in points:
        return pd.Series(False, points.index)
    return (points["observable"] != "invariant") & points["y_low"].isna()


def centre(row: Row) -> dict[str, float]:
    """Q, y, xF and x1,2 in the middle of the range that the row can reach.

    With τ = Q²/s, the pair has x1 x2 = τ and xF = x1 − x2, so |xF| < 1 − τ and τ < x2 < 1.
    """
    check_bins(row)
    name = "xF" if math.isnan(row.x2_low) and math.isnan(row.x2_high) else "x2"
    low, high = getattr(row, f"{name}_low"), getattr(row, f"{name}_high")
    least = -1 if name == "xF" else 0
    if math.isnan(low + high):
        raise row.refusal(f"give both {name}_low and {name}_high")
    if not least <= low < high <= 1:
        raise row.refusal(
            f"{name} from {low:g} to {high:g} needs {least} ≤ {name}_low < {name}_high ≤ 1"
        )
    Q = tidy((row.Q_low + row.Q_high) / 2)
    # A forward bin may be empty at the central mass, and not at the lowest.
    for mass in (Q, row.Q_low):
        tau = (mass / row.sqrt_s) ** 2
        start, end = (tau - 1, 1 - tau) if name == "xF" else (tau, 1)
        if (start := max(low, start)) < (end := min(high, end)):
            middle = (start + end) / 2
            x2 = math.sqrt(tau + middle**2 / 4) - middle / 2 if name == "xF" else middle
            x1 = tau / x2
            return {"Q": Q, "y": tidy(math.log(x1 / x2) / 2), "xF": tidy(x1 - x2)} | {
                "x1": x1,
                "x2": x2,
            }
    raise row.refusal(
        f"Q above {row.Q_low:g}, sqrt_s = {row.sqrt_s:g} and {name} from {low:g} to {high:g} "
        "give x ≥ 1; Q and sqrt_s are in GeV"
    )
