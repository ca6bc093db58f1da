"""Checks of a set's table of α_s, which LHAPDF and NeoPDF both take on trust."""

import numpy as np

# d(1/α_s)/d ln Q at one loop, with five flavours.
_SLOPE = 23 / (6 * np.pi)
# With fewer flavours α_s(MZ) is up to a tenth lower, and such sets often state the usual value.
_TOLERANCE, _ROUGH_TOLERANCE = 0.03, 0.15


def coupling_at(scale: float, Q: list[float], values: list[float]) -> float:
    """α_s at a scale in GeV, from a table that is continued at one loop where it ends."""
    nearest = np.clip(scale, Q[0], Q[-1])
    inverse = np.interp(np.log(nearest), np.log(Q), 1 / np.array(values))
    return float(1 / (inverse + _SLOPE * np.log(scale / nearest)))


def table_problem(
    Q: list[float], values: list[float], MZ: float, stated: float | None, flavours: int
) -> str:
    """What is wrong with the table, if anything; `stated` is AlphaS_MZ."""
    if len(Q) != len(values):
        return f"AlphaS_Qs has {len(Q)} entries, and AlphaS_Vals {len(values)}"
    if len(set(Q)) < 2 or Q[0] <= 0 or sorted(Q) != Q or min(values) <= 0:
        return "AlphaS_Qs must rise, and they and AlphaS_Vals must be positive"
    if not stated:
        return ""
    tabulated = coupling_at(MZ, Q, values)
    precise = flavours >= 5 and Q[-1] > MZ / 4
    if abs(tabulated / stated - 1) <= (_TOLERANCE if precise else _ROUGH_TOLERANCE):
        return ""
    return (
        f"its table gives α_s({MZ:g} GeV) = {tabulated:.4f}, but AlphaS_MZ is {stated:g}; "
        "check that AlphaS_Qs holds Q in GeV, not Q², and AlphaS_Vals α_s itself"
    )
