"""TMDs on a lattice that fills the support, between the panels too."""

import numpy as np

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.replicas import evolved_truths
from kperp.replicas.truths import true_profile

QUARKS = (2, 1, -2, -1, 3)
# Where the Collins-Soper kernel is judged, in 1/GeV.
B = np.linspace(1, 3, 5)
_X_CELLS, _Q_CELLS, _K_CELLS = 14, 7, 8


class Lattice:
    """The centres of even cells in ln x, ln Q and k. Values are (..., quarks, (x, Q), k)."""

    def __init__(self, fit: Fit) -> None:
        low, high = np.log(fit.support.outline.min(axis=0)), np.log(fit.support.outline.max(axis=0))
        x, Q = (
            np.exp(low[axis] + _centres(cells) * (high - low)[axis])
            for axis, cells in enumerate([_X_CELLS, _Q_CELLS])
        )
        x, Q = np.meshgrid(x, Q)
        inside = fit.supported(x, 0, Q)
        x, Q = x[inside, None], Q[inside, None]
        self.where = x, _centres(_K_CELLS) * fit.support.k_limit(Q), Q

    def tmds(self, fit: Fit) -> Array:
        """Of each replica."""
        return np.stack([fit.tmd(pid, *self.where) for pid in QUARKS], axis=1)

    def truth(self, fit: Fit, member: int = 0) -> Array:
        """Of a fit of pseudo-data that this PDF member made."""
        assert fit.config.pseudo is not None
        truth, (x, _, Q) = fit.config.pseudo.truth, self.where
        if fit.config.evolved:
            return evolved_truths.true_tmd(truth, fit.theory, member, QUARKS, *self.where)
        collinear = np.array([fit.inputs.pdf.xf(pid, x, Q, member)[0] / x for pid in QUARKS])
        return np.asarray(collinear * true_profile(truth, *self.where))

    def relative(self, values: Array, tmds: Array) -> Array:
        """The L² norm over the plane, relative to that of the TMD: (quarks, (x, Q))."""
        k = self.where[1]
        return np.asarray(np.sqrt(np.sum(k * values**2, axis=-1) / np.sum(k * tmds**2, axis=-1)))


def rms(values: Array) -> float:
    """Over all axes."""
    return float(np.sqrt(np.mean(np.square(values))))


def true_collins_soper(fit: Fit) -> Array:
    """K(B, 2 GeV) of a fit of pseudo-data."""
    assert fit.config.pseudo is not None
    return evolved_truths.true_collins_soper(fit.config.pseudo.truth, fit.theory, B, 2.0)


def _centres(count: int) -> Array:
    return (np.arange(count) + 0.5) / count
