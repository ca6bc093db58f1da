"""Leading-order Drell-Yan kinematics at the centre of a mass bin, and the rows that we refuse."""

import math

from kperp.data.table import Row, tidy
from kperp.errors import KperpError

PROTON_MASS = 0.938272
# Photon exchange alone describes the cross-section well below the Z, and nuclear targets
# exist only far below collider energies.
MAX_MASS = 40.0
MAX_SQRT_S = 150.0
COLLIDER = "collider or Z data need a range of rapidity, and `preset: global`"
OTHER_BEAM = (
    "this format is read for proton beams only, and antiprotons at a collider; a native table "
    "may have pi-, pi+ or antiproton on any target (docs/hadrons.md)"
)


def sqrt_s_of_beam(energy: float) -> float:
    """√s = √(2mE + 2m²) on a nucleon at rest."""
    return round(math.sqrt(2 * PROTON_MASS * (energy + PROTON_MASS)), 6)


def is_collider(sqrt_s: float, Q_high: float) -> bool:
    """Whether the energy or the mass is beyond any fixed-target experiment's."""
    return sqrt_s > MAX_SQRT_S or Q_high > MAX_MASS


def rapidity(xF: float, Q: float, sqrt_s: float) -> float:
    """y = asinh(xF √s / 2Q), from xF = x1 − x2 and x1,2 = (Q/√s) e^{±y}."""
    return math.asinh(xF * sqrt_s / (2 * Q))


def centre(row: Row) -> dict[str, float]:
    """Q, y, xF and its range, and x1,2 = (Q/√s) e^{±y}, of a row that makes physical sense."""
    _check(row)
    Q = tidy((row.Q_low + row.Q_high) / 2)
    y = rapidity(row.xF, Q, row.sqrt_s) if math.isnan(row.y) else row.y
    if abs(y) >= math.log(row.sqrt_s / Q):
        given = f"xF = {row.xF:g}" if math.isnan(row.y) else f"y = {y:g}"
        raise KperpError(
            f"{row.source}: Q = {Q:g}, sqrt_s = {row.sqrt_s:g} and {given} give x ≥ 1; "
            "masses are in GeV, and y and xF in the centre-of-mass frame"
        )
    x1, x2 = Q / row.sqrt_s * math.exp(y), Q / row.sqrt_s * math.exp(-y)
    xF = x1 - x2 if math.isnan(row.xF) else row.xF
    low, high = (xF, xF) if math.isnan(row.xF_low) else (row.xF_low, row.xF_high)
    if max(-low, high) >= 1 - (Q / row.sqrt_s) ** 2:
        raise KperpError(f"{row.source}: xF from {low:g} to {high:g} reaches x ≥ 1 at Q = {Q:g}")
    return {"Q": Q, "y": y, "xF": xF, "xF_low": low, "xF_high": high, "x1": x1, "x2": x2}


def check_mass_and_energy(row: Row) -> None:
    """What holds for every row, on a fixed target or not."""
    for name in ("qT", "Q_low", "Q_high", "sqrt_s"):
        if math.isnan(getattr(row, name)):
            raise row.refusal(f"{name} is missing")
    if row.qT < 0:
        raise row.refusal(f"qT = {row.qT:g} is negative")
    if not 0 < row.Q_low < row.Q_high:
        raise row.refusal(f"the mass bin {row.Q_low:g} to {row.Q_high:g} needs 0 < Q_low < Q_high")
    if row.sqrt_s <= 0:
        raise row.refusal(f"sqrt_s = {row.sqrt_s:g} is not positive")


def _check(row: Row) -> None:
    check_mass_and_energy(row)
    if math.isnan(row.y) == math.isnan(row.xF):
        raise row.refusal("give one of y and xF")
    if row.Q_high > MAX_MASS:
        raise row.refusal(f"Q_high = {row.Q_high:g} is above {MAX_MASS:g} GeV; {COLLIDER}")
    if row.sqrt_s > MAX_SQRT_S:
        raise row.refusal(
            f"sqrt_s = {row.sqrt_s:g} is above {MAX_SQRT_S:g} GeV; {COLLIDER}. "
            "If this is s or the beam energy, give √s instead"
        )
    if row.qT >= row.sqrt_s / 2:
        raise row.refusal(f"qT = {row.qT:g} is beyond the kinematic limit √s/2; give it in GeV")
    if math.isnan(row.xF_low) != math.isnan(row.xF_high):
        raise row.refusal("give both xF_low and xF_high, or neither")
    if not math.isnan(row.xF_low) and not row.xF_low <= row.xF <= row.xF_high:
        raise row.refusal(f"xF = {row.xF:g} is not within {row.xF_low:g} to {row.xF_high:g}")
