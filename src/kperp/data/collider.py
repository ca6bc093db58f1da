"""Rows that cover a range of rapidity: what makes sense, and a point that stands for each."""

import math

import pandas as pd

from kperp.data.fixed_target import check_mass_and_energy
from kperp.data.table import Row, tidy
from kperp.errors import KperpError

LEPTON_CUTS = ("lepton_pT", "lepton_pT2", "lepton_eta_low", "lepton_eta_high")
CORE = ("Q_core_low", "Q_core_high")
# Fixed-target experiments end below the first; a value above the second is s, or in MeV.
MIN_SQRT_S = 50.0
MAX_SQRT_S = 150_000.0


def centre(row: Row) -> dict[str, float]:
    """Q, y, xF and x1,2 in the middle of the range that the row can reach."""
    check_bins(row)
    core = row.Q_core_low + row.Q_core_high
    Q = tidy((row.Q_low + row.Q_high if math.isnan(core) else core) / 2)
    limit = math.log(row.sqrt_s / Q)
    low, high = max(row.y_low, -limit), min(row.y_high, limit)
    if low >= high:
        raise row.refusal(
            f"Q = {Q:g}, sqrt_s = {row.sqrt_s:g} and y from {row.y_low:g} to {row.y_high:g} "
            "give x ≥ 1; Q and sqrt_s are in GeV"
        )
    if not math.isnan(row.lepton_eta_low):
        # A pair's rapidity lies between those of its leptons.
        low, high = max(low, row.lepton_eta_low), min(high, row.lepton_eta_high)
        if low >= high:
            raise row.refusal("no pair in this range of y has both leptons in their range of η")
    y = tidy((low + high) / 2)
    x1, x2 = Q / row.sqrt_s * math.exp(y), Q / row.sqrt_s * math.exp(-y)
    return {"Q": Q, "y": y, "x1": x1, "x2": x2} | dict.fromkeys(
        ("xF", "xF_low", "xF_high"), x1 - x2
    )


def core_masses(points: pd.DataFrame) -> pd.DataFrame:
    """The points, with each mass window narrowed to its core where the table gives one.

    The qT cut and the support go by these masses, and the cross-section by the whole window.
    """
    cores = points.reindex(columns=CORE)
    return points.assign(
        Q_low=cores["Q_core_low"].fillna(points["Q_low"]),
        Q_high=cores["Q_core_high"].fillna(points["Q_high"]),
    )


def check_bins(row: Row) -> None:
    """Refuse a row whose bins, energy or lepton cuts make no sense."""
    for name in ("qT", "abs_y" if row.abs_y else "y", "lepton_eta", "Q_core"):
        low, high = (getattr(row, f"{name.removeprefix('abs_')}_{end}") for end in ("low", "high"))
        if math.isnan(low) != math.isnan(high):
            raise row.refusal(f"give both {name}_low and {name}_high, or neither")
        if low >= high:
            raise row.refusal(f"{name}_low = {low:g} is not below {name}_high = {high:g}")
        if low < 0 and name in ("qT", "abs_y"):
            raise row.refusal(f"{name}_low = {low:g} is negative")
    check_mass_and_energy(row)
    if row.Q_core_low < row.Q_low or row.Q_core_high > row.Q_high:
        raise row.refusal("Q_core_low and Q_core_high must lie between Q_low and Q_high")
    if row.sqrt_s > MAX_SQRT_S:
        raise row.refusal(f"sqrt_s = {row.sqrt_s:g} is beyond any collider; give √s in GeV")
    if row.sqrt_s <= (row.Q_low + row.Q_high) / 2:
        raise row.refusal(f"sqrt_s = {row.sqrt_s:g} is below the mass bin; give it in GeV")
    if row.qT >= row.sqrt_s / 2:
        raise row.refusal(f"qT = {row.qT:g} is beyond the kinematic limit √s/2; give it in GeV")
    if row.observable == "invariant" and math.isinf(row.y_high - row.y_low):
        raise row.refusal("E d³σ/d³q is averaged over y, so it needs y_low and y_high")
    if math.isnan(row.lepton_pT) and not math.isnan(row.lepton_pT2):
        raise row.refusal("lepton_pT2 is the softer lepton's cut; give lepton_pT too")
    if row.lepton_pT2 > row.lepton_pT:
        raise row.refusal("lepton_pT2 is the softer lepton's cut, but it is above lepton_pT")
    if row.lepton_pT2 < 0 or row.lepton_pT >= row.sqrt_s / 2:
        raise row.refusal("a lepton's pT cut is in GeV, between 0 and √s/2")


def refuse_overlapping_bins(frame: pd.DataFrame) -> None:
    """Raise if two qT bins of a panel overlap, naming both rows."""
    ordered = frame.sort_values(["panel", "qT"])
    before = ordered.groupby("panel")[["qT_high", "source"]].shift()
    for index in ordered.index[ordered["qT_low"] < before["qT_high"]][:1]:
        raise KperpError(
            f"{frame['source'][index]}: its qT bin overlaps that of {before['source'][index]}"
        )
