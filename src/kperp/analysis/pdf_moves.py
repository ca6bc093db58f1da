"""How far a fit moved each PDF from the set that it started from."""

from typing import Any

import numpy as np

from kperp.analysis.fit import Fit
from kperp.theory.interface import FLAVOURS


def largest_moves(fit: Fit) -> list[dict[str, Any]]:
    """For each flavour, the fitted (x, Q) at which the mean shift is largest in the set's σ."""
    panels, table = fit.inputs.fitted_points.groupby("panel").first(), fit.inputs.pdf
    x, Q = np.r_[panels["x1"], panels["x2"]], np.tile(panels["Q"], 2)
    rows = []
    for pid, name in FLAVOURS.items() if fit.pdfs.shifts.any() else ():
        members = table.xf(pid, x, Q)
        moved = (fit.pdfs.xf(pid, x, Q) - members[fit.pdfs.members]).mean(axis=0)
        sigmas = moved / members[1:].std(axis=0, ddof=1)
        at = np.abs(sigmas).argmax()
        size = {"sigmas": sigmas[at], "relative": moved[at] / members[0, at]}
        rows.append({"flavour": name, "x": x[at], "Q": Q[at], **size})
    return rows
