"""What a panel of multiplicities measures, in words and symbols for a figure."""

import math

import pandas as pd

from kperp.theory.process import PanelAxes
from kperp.theory.sidis.columns import OBSERVABLES

_LABELS = {
    "PT": ("$P_T$ [GeV]", r"$dM/dz\,dP_T$ [1/GeV]"),
    "PT2": ("$P_T^2$ [GeV$^2$]", r"$dM/dz\,dP_T^2$ [1/GeV$^2$]"),
}


def panel_axes(panel: pd.DataFrame, cut: float) -> PanelAxes:
    """The axes of a spectrum that is fitted up to P_T/(zQ) = `cut`. Its bins of z share a frame."""
    point = panel.iloc[0]
    name = "PT" if point["observable"] == OBSERVABLES["PT"] else "PT2"
    hadron = point["hadron"][:-1].replace("pi", r"\pi") + "^" + point["hadron"][-1]
    return PanelAxes(
        centres=panel[name].to_numpy(),
        edges=panel[[f"{name}_low", f"{name}_high"]].to_numpy(float).T,
        cut=(cut * point["z"] * point["Q"]) ** (1 if name == "PT" else 2),
        x_label=_LABELS[name][0],
        y_label=_LABELS[name][1],
        logarithmic=True,
        title=(f"{point['target']}, ${hadron}$", f"{_range('x', point)}, {_range('Q2', point)}"),
        curve=_range("z", point),
    )


def _range(name: str, point: pd.Series) -> str:
    low, high, symbol = point[f"{name}_low"], point[f"{name}_high"], name.replace("2", "^2")
    if math.isinf(high):
        return f"${symbol}$ > {low:.3g}"
    return f"${symbol}$ = {low:.3g}" + (f"–{high:.3g}" if low < high else "")
