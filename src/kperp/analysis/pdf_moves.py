"""How far a fit moved each PDF from the set that it started from, and what that gained in χ²."""

from typing import Any, Literal

import numpy as np

from kperp.analysis.chi2 import collinear_shifts, total_chi2
from kperp.analysis.ensemble import Ensemble
from kperp.arrays import Array
from kperp.inputs import Inputs
from kperp.theory.distribution import LIGHT_QUARKS, PDF
from kperp.theory.theory import collinear_sets

_NODES = 7  # over each range of x


def largest_moves(fit: Ensemble, by: Literal["sigmas", "ratio"] = "sigmas") -> list[dict[str, Any]]:
    """For each light quark, the (x, Q) of the fitted panels at which its PDF moved most.

    The move is the mean of each replica's PDF less the member that it drew. `sigmas` gives it in
    standard deviations of the set, and `ratio` is 1 + move / central member. A place at which the
    set is within one standard deviation of zero has no ratio to speak of, and is left out.
    """
    probes, table = fit.theory.probes_of().drop_duplicates(["panel", "leg"]), fit.theory.pdf
    x, Q = np.geomspace(probes["x_near"], probes["x"], _NODES).ravel(), np.tile(probes["Q"], _NODES)
    rows = []
    for pid, name in LIGHT_QUARKS.items() if fit.pdfs.shifts.any() else ():
        members = table.xf(pid, x, Q)
        moved = (fit.pdfs.xf(pid, x, Q) - members[fit.pdfs.members]).mean(axis=0)
        spread = members[1:].std(axis=0, ddof=1)
        if (known := np.flatnonzero((members[0] > spread) & (spread > 0))).size:
            unit = spread if by == "sigmas" else members[0]
            at = known[np.abs(moved[known] / unit[known]).argmax()]
            place = {"flavour": name, "x": float(x[at]), "Q": float(Q[at])}
            ratio, sigmas = 1 + moved[at] / members[0, at], moved[at] / spread[at]
            rows.append(place | {"ratio": float(ratio), "sigmas": float(sigmas)})
    return rows


def pdf_moves(fit: Ensemble, inputs: Inputs, theory: Array) -> dict[str, Any] | None:
    """The key `pdf_moves` of a summary, or None if the χ² shifts no PDF.

    `theory` holds each point's prediction from the central member and the mean fitted kernel.
    `chi2_per_point_held` is its χ²/N with the proton's PDF shifts at zero and every other nuisance
    profiled again. The kernels stay as they were fitted, so a refit would do at least as well.
    """
    title = collinear_sets(inputs.points, inputs.theory.setup)[PDF].title
    if (shifts := collinear_shifts(inputs).get(title)) is None:
        return None
    others = np.delete(inputs.collinear_basis, shifts - len(inputs.measurements.names), axis=1)
    held = inputs.measurements.profile(theory, others, inputs.fitted)
    return {
        "set": inputs.pdf.name,
        "chi2_per_point_held": total_chi2(held, inputs.fitted) / int(inputs.fitted.sum()),
        "largest": sorted(largest_moves(fit, "ratio"), key=lambda move: -abs(move["ratio"] - 1)),
    }
