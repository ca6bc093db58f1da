"""How far a fit moved each PDF from the set that it started from."""

from typing import Any

import numpy as np

from kperp.analysis.fit import Fit
from kperp.analysis.probed import probed_panels
from kperp.theory.interface import FLAVOURS

_NODES = 7  # over each range of x


def largest_moves(fit: Fit) -> list[dict[str, Any]]:
    """For each light quark, the probed (x, Q) at which the mean shift is largest in the set's σ."""
    panels, table = probed_panels(fit), fit.inputs.pdf
    sides = [np.geomspace(panels[f"{side}_near"], panels[side], _NODES) for side in ("x1", "x2")]
    x, Q = np.ravel(sides), np.tile(panels["Q"], 2 * _NODES)
    rows = []
    for pid, name in FLAVOURS.items() if fit.pdfs.shifts.any() else ():
        members = table.xf(pid, x, Q)
        moved = (fit.pdfs.xf(pid, x, Q) - members[fit.pdfs.members]).mean(axis=0)
        sigmas = moved / members[1:].std(axis=0, ddof=1)
        at = np.abs(sigmas).argmax()
        size = {"sigmas": sigmas[at], "relative": moved[at] / members[0, at]}
        rows.append({"flavour": name, "x": x[at], "Q": Q[at], **size})
    return rows
