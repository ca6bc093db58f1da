"""A prior on the network's head, as residuals whose squares add to χ².

Without it, a replica whose normalisations or PDF member disagree with the data grows steps: in k
between the radial nodes, and in (x, Q) between neighbouring panels.
"""

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage2
from kperp.models.places import Places
from kperp.numerics.library import Scatter, constant, library_of, times, transposed
from kperp.numerics.radial import RadialNodes

# The head's Legendre coefficients from this degree on are ripple; the lower ones are its shape.
_SHAPE_MODES = 8
_RIPPLE_DECAY = 0.7
# A constant and a linear trend in (ln x, ln Q) are all but free.
_TREND = 10.0
# The part of the variation that need not be smooth; it keeps the covariance invertible.
_ROUGH_SHARE = 0.003
# The prior needs to resolve its own correlation length, however dense the data are. On every
# place it would stiffen as they grow denser, and its cost would rise with their square.
_MOST_PLACES = 96


def spread_out(where: Array, count: int) -> Array:
    """Sorted indices of up to `count` rows, each the farthest from those chosen before it."""
    if len(where) <= count:
        return np.arange(len(where))
    chosen, gaps = [int(where[:, 0].argmin())], np.full(len(where), np.inf)
    while len(chosen) < count:
        gaps = np.minimum(gaps, np.square(where - where[chosen[-1]]).sum(axis=1))
        chosen.append(int(gaps.argmax()))
    return np.unique(chosen)


def _covariance(places: Places, settings: Stage2) -> Array:
    """The covariance of each radial mode between the places.

    It is that of a Gaussian process about a linear trend in the logarithms of the coordinate and
    of Q. Where the places have several labels, each label adds a process of its own.
    """
    prior, smoothness = settings.prior, settings.smoothness
    where = np.log(np.c_[places.coordinate, places.Q])
    where = where - where.mean(axis=0)
    distances = np.square(where[:, None] - where).sum(axis=-1)
    smooth = np.exp(-distances / (2 * smoothness.length**2))
    covariance = smoothness.variation**2 * smooth
    covariance += (prior.trend if prior else _TREND) ** 2 * (1 + where @ where.T)
    same_label = np.equal.outer(places.label, places.label)
    if prior and not same_label.all():
        covariance += prior.flavour**2 * same_label * (1 + smooth) / 2
    return np.asarray(covariance)


class Smoothness:
    """The prior on a head that is known at `places` and at the radii of `nodes`.

    With `settings.prior` it is a proper distribution, from which each replica draws its centre.
    """

    def __init__(self, settings: Stage2, places: Places, nodes: RadialNodes) -> None:
        smoothness, modes = settings.smoothness, nodes.to_legendre
        self._prior = prior = settings.prior
        if prior:
            # A free tail lets a replica park mass where no data see it, which biases g_K.
            modes = modes * (1 + (nodes.k / prior.reach) ** 2)
        where = np.log(np.c_[places.coordinate, places.Q, places.label + 1])
        self._read = spread_out(where, _MOST_PLACES)
        self._to_places, count = Scatter(self._read, len(places)), len(self._read)
        self._shape_modes = low = min(_SHAPE_MODES, len(modes) - 1)
        ripple = smoothness.ripple * _RIPPLE_DECAY ** np.minimum(np.arange(len(modes) - low), 8)
        # Shape modes count by their mean square over k, and ripple by its mean over the places.
        shape = np.sqrt(2 * np.arange(low) + 1) * (prior.decay if prior else 1) ** np.arange(low)
        self._to_modes = constant(modes / np.r_[shape, ripple * np.sqrt(count)][:, None])
        self._from_modes = (np.linalg.inv(modes)[:, :low] * shape).T
        covariance = _covariance(places[self._read], settings)
        variances, directions = np.linalg.eigh(covariance)
        variances = np.maximum(variances, 0)
        self._root = directions * np.sqrt(variances) @ directions.T
        self._variances, self._to_directions = constant(variances[:, None]), constant(directions.T)
        self._variation = smoothness.variation

    def draw_centre(self, rng: np.random.Generator, fluctuated: bool) -> Array:
        """The head that costs one replica nothing, on the places that the prior reads."""
        if not self._prior:
            return np.zeros((1, 1))
        draws = rng.normal(size=(len(self._read), self._shape_modes))
        return self._prior.mean + fluctuated * self._root @ draws @ self._from_modes

    def residuals(self, head: Tensor, centre: Tensor | None, slack: Tensor) -> Tensor:
        """From a head (replicas, places, nodes, columns) to (replicas, residuals, columns).

        `slack` is a further share of the variation that need not be smooth.
        """
        xp = library_of(head)
        if len(self._read) < head.shape[1]:
            head = xp.take(head, self._read, axis=1)
        if centre is not None:
            head = head - centre[..., None]
        count, places, _, columns = head.shape
        shape = xp.reshape(self._to_modes[: self._shape_modes] @ head, (count, places, -1))
        parts = self._whitening(slack) @ shape, self._to_modes[self._shape_modes :] @ head
        return xp.concatenate([xp.reshape(part, (count, -1, columns)) for part in parts], axis=1)

    def gradient(self, by_residuals: Tensor, slack: Tensor) -> Tensor:
        """The derivative (replicas, places, nodes) by the head, from that by the residuals."""
        xp, of_shape = library_of(by_residuals), len(self._read) * self._shape_modes
        by_shape, by_ripple = (
            xp.reshape(part, (part.shape[0], len(self._read), -1))
            for part in (by_residuals[:, :of_shape], by_residuals[:, of_shape:])
        )
        by_modes = [transposed(self._whitening(slack)) @ by_shape, by_ripple]
        return self._to_places(times(xp.concatenate(by_modes, axis=-1), self._to_modes))

    def _whitening(self, slack: Tensor) -> Tensor:
        rough = self._variation * (_ROUGH_SHARE + slack)
        return self._to_directions / library_of(slack).sqrt(self._variances + rough**2)
