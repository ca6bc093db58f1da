"""A prior on the network's head, as residuals whose squares add to χ².

Without it, a replica whose normalisations or PDF member disagree with the data grows steps: in k
between the radial nodes, and in (x, Q) between neighbouring panels.
"""

import numpy as np
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage2
from kperp.replicas.draws import Replica
from kperp.stage2.contractions import constant
from kperp.stage2.forward import ForwardMap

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


def _covariance(pairs: Array, settings: Stage2) -> Array:
    """Of each radial mode between the pairs: a Gaussian process about a linear trend.

    In the evolved theory a pair is (x′, label), and each label adds a process of its own.
    """
    prior, smoothness = settings.prior, settings.smoothness
    where = np.log(pairs[:, :1] if prior else pairs)
    where = where - where.mean(axis=0)
    distances = np.square(where[:, None] - where).sum(axis=-1)
    smooth = np.exp(-distances / (2 * smoothness.length**2))
    covariance = smoothness.variation**2 * smooth
    covariance += (prior.trend if prior else _TREND) ** 2 * (1 + where @ where.T)
    if prior and (same := np.equal.outer(pairs[:, 1], pairs[:, 1])).sum() < same.size:
        covariance += prior.flavour**2 * same * (1 + smooth) / 2
    return np.asarray(covariance)


class Smoothness:
    """The evolved theory's prior is proper, so each replica can be given its own `centre`."""

    def __init__(self, forward: ForwardMap) -> None:
        settings, modes = forward.settings.smoothness, forward.to_legendre
        self._prior = prior = forward.settings.prior
        if prior:
            # A free tail lets a replica park mass where no data see it, which biases g_K.
            modes = modes * (1 + (forward.network_k / prior.reach) ** 2)
        self._pairs = spread_out(np.log(forward.pairs), _MOST_PAIRS)
        count = len(self._pairs)
        self._shape_modes = low = min(_SHAPE_MODES, len(modes) - 1)
        ripple = settings.ripple * _RIPPLE_DECAY ** np.minimum(np.arange(len(modes) - low), 8)
        # Shape modes count by their mean square over k, and ripple by its mean over the pairs.
        shape = np.sqrt(2 * np.arange(low) + 1) * (prior.decay if prior else 1) ** np.arange(low)
        self._to_modes = constant(modes / np.r_[shape, ripple * np.sqrt(count)][:, None])
        self._from_modes = (np.linalg.inv(modes)[:, :low] * shape).T

        covariance = _covariance(forward.pairs[self._pairs], forward.settings)
        variances, directions = np.linalg.eigh(covariance)
        variances = np.maximum(variances, 0)
        self._root = directions * np.sqrt(variances) @ directions.T
        self._variances, self._to_directions = constant(variances[:, None]), constant(directions.T)
        self._variation = settings.variation

    def centre(self, replica: Replica) -> Array:
        """The head that costs this replica nothing, on the pairs that the prior reads.

        Drawn anew for each, it makes the replicas spread as the prior does where data say nothing.
        """
        if not self._prior:
            return np.zeros((1, 1))
        draws = replica.rng("prior").normal(size=(len(self._pairs), self._shape_modes))
        return self._prior.mean + replica.fluctuated * self._root @ draws @ self._from_modes

    def residuals(self, head: Tensor, centre: Tensor = 0.0, slack: Tensor = 0.0) -> Tensor:
        """From (replicas, pairs, nodes, n) to (replicas, residuals, n).

        `slack` is a further share of the variation that need not be smooth.
        """
        rough = self._variation * (_ROUGH_SHARE + slack)
        whiten = self._to_directions / tf.sqrt(self._variances + rough**2)
        if len(self._pairs) < head.shape[1]:
            head = tf.gather(head, self._pairs, axis=1)
        head -= centre
        count, pairs, _, columns = head.shape
        modes = tf.einsum("mk,rpkn->rpmn", self._to_modes, head)
        shape = whiten @ tf.reshape(modes[:, :, : self._shape_modes], (count, pairs, -1))
        parts = shape, modes[:, :, self._shape_modes :]
        return tf.concat([tf.reshape(part, (count, -1, columns)) for part in parts], axis=1)
