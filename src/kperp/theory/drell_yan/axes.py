"""What a panel of Drell-Yan cross-sections measures, in words and symbols for a figure."""

import math

import numpy as np
import pandas as pd

from kperp.theory.process import PanelAxes

OBSERVABLES = {
    "invariant": r"$E\,d^3\sigma/d^3q$ [pb/GeV$^2$]",
    "dsigma_dqT": r"$d\sigma/dq_T$ [pb/GeV]",
    "normalised": r"$\sigma^{-1} d\sigma/dq_T$ [1/GeV]",
    "ratio": r"$\sigma_A / \sigma_\mathrm{ref}$ per nucleon",
}
_BEAMS = {"proton": "p", "antiproton": r"$\bar p$", "pi-": r"$\pi^-$", "pi+": r"$\pi^+$"}


def panel_axes(panel: pd.DataFrame, cut: float) -> PanelAxes:
    """The axes of a spectrum in qT, which is fitted up to `cut` in GeV.

    The points of a fit without evolution lack the columns for bins and for the observable.
    """
    point, qT = panel.iloc[0], panel["qT"].to_numpy()
    edges = panel.reindex(columns=["qT_low", "qT_high"]).to_numpy(float).T
    observable, sqrt_s = point.get("observable", "invariant"), point["sqrt_s"]
    energy = f"{sqrt_s:.3g} GeV" if sqrt_s < 999.5 else f"{sqrt_s / 1000:.3g} TeV"
    return PanelAxes(
        centres=qT,
        edges=np.where(np.isnan(edges), qT, edges),
        cut=cut,
        x_label="$q_T$ [GeV]",
        y_label=OBSERVABLES[observable],
        logarithmic=observable == "invariant",
        title=(
            f"{_collision(point)}$Q$ = {point['Q_low']:.4g}–{point['Q_high']:.4g} GeV",
            rf"$\sqrt{{s}}$ = {energy}, {_rapidity(point)}",
        ),
    )


def _collision(point: pd.Series) -> str:
    """Word what sets a panel apart from those of a proton beam on its data set's one target."""
    target, beam = point.get("target", ""), point.get("beam", "proton")
    if reference := point.get("reference"):
        return f"{target}/{reference}, "
    is_plain = target == "p" or (beam == "proton" and point.get("observable") == "invariant")
    return "" if is_plain or not target else f"{_BEAMS[beam]} {target}, "


def _rapidity(point: pd.Series) -> str:
    """Word the panel's range of y, xF or lepton η for its title."""
    low, high = point.get("y_low", math.nan), point.get("y_high", math.nan)
    if math.isnan(low):
        if point.get("x2_low", math.nan) >= 0:
            return f"$x_2$ = {point['x2_low']:.2g} to {point['x2_high']:.2g}"
        if point["xF_low"] < point["xF_high"]:
            return f"$x_F$ = {point['xF_low']:.2g} to {point['xF_high']:.2g}"
        return f"$x_F$ = {point['xF']:.2g}" if point["fixed_xF"] else f"$y$ = {point['y']:.2g}"
    if math.isfinite(low) or math.isfinite(high):
        return _range("y", low, high, point["abs_y"])
    if math.isfinite(point["lepton_eta_high"]):
        return _range(r"\eta_\ell", point["lepton_eta_low"], point["lepton_eta_high"], False)
    return "all $y$"


def _range(symbol: str, low: float, high: float, absolute: bool) -> str:
    """Write a range of `symbol` in LaTeX, leaving out an end that bounds nothing."""
    if low == -high:
        low, absolute = -math.inf, True
    above = f"{low:g} < " if math.isfinite(low) and (low > 0 or not absolute) else ""
    below = f" < {high:g}" if math.isfinite(high) else ""
    return f"${above}{f'|{symbol}|' if absolute else symbol}{below}$"
