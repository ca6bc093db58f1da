"""How well a grid's knots resolve this fit, estimated as the grid is written.

The number of knots is limited, and a rough replica may need more.
"""

import numpy as np
from scipy.interpolate import CubicHermiteSpline, make_interp_spline

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.config.export import Format
from kperp.export.knots import K_MIN, Knots
from kperp.export.members import PIDS
from kperp.export.roughness import SMALLEST_SHARE_OF_PEAK

# A relative error means little where a sea quark's x·f passes through zero.
SMALLEST_XF = 1e-3

_TRIALS = 2048


class Probe:
    """Compares each replica with its grid, interpolated as the format's reader does it."""

    def __init__(self, fit: Fit, knots: Knots, kind: Format) -> None:
        rng = np.random.default_rng(0)
        x = rng.uniform(knots.x[1], knots.x[-2], _TRIALS)
        Q = np.exp(rng.uniform(np.log(knots.Q[1]), np.log(knots.Q[-2]), _TRIALS))
        largest = np.minimum(fit.support.k_limit(Q), knots.k[:, -1].min())
        k = rng.uniform(K_MIN, np.maximum(largest, K_MIN))
        inside = fit.supported(x, k, Q)
        x, k, Q = x[inside], k[inside], Q[inside]
        self._profile, peak = fit.profile(x, np.stack([k, 0 * k]), Q).swapaxes(0, 1)
        self._in_core = self._profile > SMALLEST_SHARE_OF_PEAK * peak
        self._xf = np.stack([x * fit.collinear(pid, x, Q) for pid in PIDS], axis=1)
        axes = ((knots.x, x), (knots.Q, Q), (knots.transverse, k / Q if knots.scaled else k))
        weights = [_weights(kind, *axis) for axis in axes]
        if kind == "lhagrid":
            weights[-1] *= (knots.transverse / k[:, None]) ** 2
        # No reader uses more than four knots along an axis.
        a, b, c = used = [np.argsort(np.abs(own))[:, -4:] for own in weights]
        self._cells = a[:, :, None, None], b[:, None, :, None], c[:, None, None, :]
        self._weights = [np.take_along_axis(*pair, 1) for pair in zip(weights, used, strict=True)]
        self.errors: dict[int, float] = {}

    def measure(self, member: int, values: Array) -> None:
        """Note the largest relative error of a member (from 1), given its values on the knots."""
        found = np.einsum("pnabc,na,nb,nc->pn", values[:, *self._cells], *self._weights)
        xf, profile = self._xf[member - 1], self._profile[member - 1]
        judged = (xf > SMALLEST_XF) & self._in_core[member - 1]
        errors = np.abs(found[judged] / (xf * profile)[judged] - 1)
        self.errors[member] = float(errors.max(initial=0))


def _weights(kind: Format, knots: Array, at: Array) -> Array:
    """W, for which the reader finds W @ values along one axis."""
    # SciPy's interpolators are linear in the values, so those of the identity are the weights.
    unit = np.eye(len(knots))
    if kind == "tmdlib":
        return _lagrange(knots, at)
    along, where = np.log(knots), np.log(at)
    if kind == "lhagrid":
        return np.asarray(make_interp_spline(along, unit, k=1)(where))
    secants = np.diff(unit, axis=0) / np.diff(along)[:, None]
    slopes = (np.r_[secants[:1], secants] + np.r_[secants, secants[-1:]]) / 2
    return np.asarray(CubicHermiteSpline(along, unit, slopes)(where))


def _lagrange(knots: Array, at: Array) -> Array:
    """The cubic through the knot below each point and the three above."""
    weights = np.zeros((len(at), len(knots)))
    firsts = np.clip(np.searchsorted(knots, at, "right") - 1, 0, len(knots) - 4)
    for row, first, point in zip(weights, firsts, at, strict=True):
        powers = np.vander(knots[first : first + 4] - point, increasing=True)
        row[first : first + 4] = np.linalg.inv(powers)[0]
    return weights
