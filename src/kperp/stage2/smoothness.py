"""A prior on the network's head, as residuals whose squares add to χ².

Without it, a replica whose normalisations or PDF member disagree with the data grows steps: in k
between the radial nodes, and in (x, Q) between neighbouring panels.
"""

import numpy as np
import tensorflow as tf
from scipy.linalg import solve_triangular

from kperp.arrays import Array, Tensor
from kperp.stage2.forward import ForwardMap, constant

# The head's Legendre coefficients from this degree on are ripple; the lower ones are its shape.
_SHAPE_MODES = 8
_RIPPLE_DECAY = 0.7
# A constant and a linear trend in (ln x, ln Q) are all but free.
_TREND = 10.0
# The part of the variation that need not be smooth; it keeps the covariance invertible.
_ROUGH_SHARE = 0.003
# The prior needs to resolve its own correlation length, however dense the data are. On every
# pair it would stiffen as they grow denser, and its cost would rise with their square.
_MOST_PAIRS = 96


def spread_out(where: Array, count: int) -> Array:
    """Sorted indices of up to `count` rows, each the farthest from those chosen before it."""
    if len(where) <= count:
        return np.arange(len(where))
    chosen, gaps = [int(where[:, 0].argmin())], np.full(len(where), np.inf)
    while len(chosen) < count:
        gaps = np.minimum(gaps, np.square(where - where[chosen[-1]]).sum(axis=1))
        chosen.append(int(gaps.argmax()))
    return np.unique(chosen)


def _whitening(where: Array, variation: float, length: float) -> Array:
    """L⁻¹, where L Lᵀ is the covariance of a Gaussian process at the points `where`."""
    where = where - where.mean(axis=0)
    distances = np.square(where[:, None] - where).sum(axis=-1)
    smooth = np.exp(-distances / (2 * length**2)) + _ROUGH_SHARE**2 * np.eye(len(where))
    covariance = variation**2 * smooth + _TREND**2 * (1 + where @ where.T)
    return np.asarray(
        solve_triangular(np.linalg.cholesky(covariance), np.eye(len(where)), lower=True)
    )


class Smoothness:
    def __init__(self, forward: ForwardMap) -> None:
        settings, modes = forward.settings.smoothness, forward.to_legendre
        self._pairs = spread_out(np.log(forward.pairs), _MOST_PAIRS)
        where = np.log(forward.pairs[self._pairs])
        self._shape_modes = low = min(_SHAPE_MODES, len(modes) - 1)
        ripple = settings.ripple * _RIPPLE_DECAY ** np.minimum(np.arange(len(modes) - low), 8)
        # Shape modes count by their mean square over k, and ripple by its mean over the pairs.
        scales = np.r_[np.sqrt(2 * np.arange(low) + 1), ripple * np.sqrt(len(where))]
        self._to_modes = constant(modes / scales[:, None])
        self._whiten = constant(_whitening(where, settings.variation, settings.length))

    def residuals(self, head: Tensor) -> Tensor:
        """Linear in `head`: from (replicas, pairs, nodes, n) to (replicas, residuals, n)."""
        if len(self._pairs) < head.shape[1]:
            head = tf.gather(head, self._pairs, axis=1)
        count, pairs, _, columns = head.shape
        modes = tf.einsum("mk,rpkn->rpmn", self._to_modes, head)
        shape = self._whiten @ tf.reshape(modes[:, :, : self._shape_modes], (count, pairs, -1))
        parts = shape, modes[:, :, self._shape_modes :]
        return tf.concat([tf.reshape(part, (count, -1, columns)) for part in parts], axis=1)
