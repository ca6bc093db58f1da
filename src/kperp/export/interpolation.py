"""How each format's reader interpolates along one axis."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline, make_interp_spline

from kperp.arrays import Array
from kperp.config.export import Format

# The power of the step with which the error falls.
ORDER = {"neopdf": 3, "lhagrid": 2, "tmdlib": 4}
TRANSVERSE = 2
# The formats whose readers draw chords, so that `stored_weights` moves their values.
CENTRED = ("lhagrid",)
# Of h²F″. A chord's largest error is least at 1/16, and its mean error vanishes at 1/12.
_SAG = 1 / 14


def reader_weights(kind: Format, axis: int, knots: Array, at: Array) -> Array:
    """W, for which the reader finds W @ F along x (axis 0), Q (1) or the transverse axis."""
    if kind == "tmdlib":
        return _lagrange(knots, at)
    # SciPy's interpolators are linear in the values, so those of the identity are the weights.
    unit = np.eye(len(knots))
    along, where = np.log(knots), np.log(at)
    if kind == "lhagrid":
        weights = np.asarray(make_interp_spline(along, unit, k=1)(where))
        # The file holds k²·F.
        return weights * (knots / at[:, None]) ** 2 if axis == TRANSVERSE else weights
    secants = np.diff(unit, axis=0) / np.diff(along)[:, None]
    slopes = (np.r_[secants[:1], secants] + np.r_[secants, secants[-1:]]) / 2
    return np.asarray(CubicHermiteSpline(along, unit, slopes)(where))


def stored_weights(kind: Format, axis: int, knots: Array, kinks: tuple[float, ...]) -> Array:
    """S, for which the values S @ F on the knots of one axis serve the reader better than F does.

    A chord of width h errs to one side only, by up to h²F″/8. Moving the knots' values the other
    way about halves the error. The ends and the `kinks` keep theirs, as do all knots of a cubic.
    """
    unit = np.eye(len(knots))
    if kind not in CENTRED:
        return unit
    steps = np.diff(np.log(knots))[:, None]
    scale = knots[:, None] ** 2 if axis == TRANSVERSE else np.ones((len(knots), 1))
    secants = np.diff(unit * scale, axis=0) / steps
    curvature = 2 * np.diff(secants, axis=0) / (steps[1:] + steps[:-1])
    smooth = ~np.isin(knots[1:-1, None], kinks)
    unit[1:-1] -= _SAG * smooth * steps[1:] * steps[:-1] * curvature / scale[1:-1]
    return unit


def _lagrange(knots: Array, at: Array) -> Array:
    """The cubic through the knot below each point and the three above."""
    first = np.clip(np.searchsorted(knots, at, "right") - 1, 0, len(knots) - 4)
    used = first[:, None] + np.arange(4)
    powers = (knots[used] - at[:, None])[..., None] ** np.arange(4)
    weights = np.zeros((len(at), len(knots)))
    np.put_along_axis(weights, used, np.linalg.inv(powers)[:, 0], axis=1)
    return weights
