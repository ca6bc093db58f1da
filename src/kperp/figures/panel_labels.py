"""What a panel of cross-sections measures, in words."""

import math

import pandas as pd

from kperp.figures import style

OBSERVABLES = {
    "invariant": r"$E\,d^3\sigma/d^3q$ [pb/GeV$^2$]",
    "dsigma_dqT": r"$d\sigma/dq_T$ [pb/GeV]",
    "normalised": r"$\sigma^{-1} d\sigma/dq_T$ [1/GeV]",
}
_CHARACTERS_PER_INCH = 19


def observable(point: pd.Series) -> str:
    """A key of OBSERVABLES. Unevolved fits have only one, and no column for it."""
    return str(point.get("observable", "invariant"))


def title(point: pd.Series, inches: float) -> str:
    """Two lines that fit the width. Above the axes, they can hide no data."""
    masses = f"{point['Q_low']:.4g}–{point['Q_high']:.4g} GeV"
    room = max(9, int(_CHARACTERS_PER_INCH * inches - len(masses) - 6))
    name, sqrt_s = style.literal(style.elided(point["dataset"], room)), point["sqrt_s"]
    energy = f"{sqrt_s:.3g} GeV" if sqrt_s < 999.5 else f"{sqrt_s / 1000:.3g} TeV"
    return f"{name}, $Q$ = {masses}\n" rf"$\sqrt{{s}}$ = {energy}, {_rapidity(point)}"


def _rapidity(point: pd.Series) -> str:
    low, high = point.get("y_low", math.nan), point.get("y_high", math.nan)
    if math.isnan(low):
        if point["xF_low"] < point["xF_high"]:
            return f"$x_F$ = {point['xF_low']:.2g} to {point['xF_high']:.2g}"
        return f"$x_F$ = {point['xF']:.2g}" if point["fixed_xF"] else f"$y$ = {point['y']:.2g}"
    if math.isfinite(low) or math.isfinite(high):
        return _range("y", low, high, point["abs_y"])
    if math.isfinite(point["lepton_eta_high"]):
        return _range(r"\eta_\ell", point["lepton_eta_low"], point["lepton_eta_high"], False)
    return "all $y$"


def _range(symbol: str, low: float, high: float, absolute: bool) -> str:
    if low == -high:
        low, absolute = -math.inf, True
    above = f"{low:g} < " if math.isfinite(low) and (low > 0 or not absolute) else ""
    below = f" < {high:g}" if math.isfinite(high) else ""
    return f"${above}{f'|{symbol}|' if absolute else symbol}{below}$"
