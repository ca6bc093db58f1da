"""How far a fit moved each PDF from the set that it started from."""

from typing import Any

import numpy as np

from kperp.analysis.fit import Fit
from kperp.theory.distribution import LIGHT_QUARKS

_NODES = 7  # over each range of x


def largest_moves(fit: Fit) -> list[dict[str, Any]]:
    """For each light quark, the probed (x, Q) at which the mean shift is largest in the set's σ."""
    probes, table = fit.theory.probes_of().drop_duplicates(["panel", "leg"]), fit.inputs.pdf
    x, Q = np.geomspace(probes["x_near"], probes["x"], _NODES).ravel(), np.tile(probes["Q"], _NODES)
    rows = []
    for pid, name in LIGHT_QUARKS.items() if fit.pdfs.shifts.any() else ():
        members = table.xf(pid, x, Q)
        moved = (fit.pdfs.xf(pid, x, Q) - members[fit.pdfs.members]).mean(axis=0)
        sigmas = moved / members[1:].std(axis=0, ddof=1)
        at = np.abs(sigmas).argmax()
        size = {"sigmas": sigmas[at], "relative": moved[at] / members[0, at]}
        rows.append({"flavour": name, "x": x[at], "Q": Q[at], **size})
    return rows
