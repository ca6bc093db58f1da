"""The reported χ² taken apart: which data set, if any, pays for each nuisance."""

from dataclasses import replace

import numpy as np

from kperp.arrays import Array
from kperp.inputs import Inputs
from kperp.theory.measurements import Profiled

# The share of the PDF error that MAP22 (arXiv:2206.07598) adds to each point's own.
_UNCORRELATED_PDF = 0.6


def own_shifts(inputs: Inputs) -> dict[str, Array]:
    """For each data set, the positions of the nuisances that move its fitted points alone."""
    moves = inputs.measurements.pattern[inputs.fitted] != 0
    datasets = inputs.points["dataset"].to_numpy()[inputs.fitted]
    return {
        name: np.flatnonzero(moves[datasets == name].any(0) & ~moves[datasets != name].any(0))
        for name in inputs.points["dataset"].unique()
    }


def collinear_shifts(inputs: Inputs) -> dict[str, Array]:
    """The positions of each collinear set's nuisances among all, by its title, such as "PDF"."""
    titles = np.array([name.rpartition(" ")[0] for name in inputs.collinear_nuisances.names])
    first = len(inputs.measurements.names)
    return {str(title): first + np.flatnonzero(titles == title) for title in dict.fromkeys(titles)}


def common_shifts(inputs: Inputs) -> dict[str, Array]:
    """The positions of the nuisances that are no single data set's, by a name for their penalty."""
    moving = np.flatnonzero(inputs.measurements.pattern[inputs.fitted].any(axis=0))
    shared = np.setdiff1d(moving, np.concatenate([*own_shifts(inputs).values()]))
    common = {f"{title} penalty": shifts for title, shifts in collinear_shifts(inputs).items()}
    return ({"shared errors' penalty": shared} if shared.size else {}) | common


def with_pdf_error(inputs: Inputs, theory: Array, prediction: Array) -> Profiled:
    """The minimum for the unshifted `theory`, with a share of the PDF error added to each point's.

    That error is relative to the `prediction`, which has the shifts of the plain minimum.
    """
    factors, measured = inputs.factors, inputs.measurements
    spread = factors[1:].std(axis=0, ddof=1) / factors[0] if len(factors) > 2 else 0
    sigma = np.hypot(measured.sigma, _UNCORRELATED_PDF * spread * prediction)
    return replace(measured, sigma=sigma).profile(theory, inputs.collinear_basis, inputs.fitted)


def total_chi2(minimum: Profiled, points: Array, shifts: Array | slice = slice(None)) -> float:
    """The squared pulls of the `points`, a mask, with the penalty |η|² of these `shifts`."""
    return float(np.sum(minimum.pulls[points] ** 2) + np.sum(minimum.shifts[shifts] ** 2))
