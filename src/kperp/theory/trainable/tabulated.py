"""A `Tabulated` form in TensorFlow."""

from collections.abc import Iterator, Mapping

import numpy as np
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.models.trainable.base import constant
from kperp.theory.tabulated import Sides, Tabulated
from kperp.theory.trainable.form import Derivatives, grouped

# A panel with at most this share of the terms of a band's widest panel starts another band.
_NARROWER = 0.65


class TrainableTabulated:
    """The kernels and their Jacobian, from values of shape (replicas, places, b)."""

    def __init__(self, form: Tabulated) -> None:
        self._mixing = {name: constant(sides.mixing) for name, sides in form.sides.items()}
        self._rates = {name: constant(rates[:, None]) for name, rates in form.rates.items()}
        self._pairs = form.pairs
        self._bands = []
        # Of each point, among the grouped points of one band after another.
        self._position, before = np.zeros(len(form.terms), int), 0
        for rows, width in _by_width(form):
            self._bands.append(band := _Band(form, rows, width))
            self._position[rows] = before + band.groups.position
            before += band.groups.points.size

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        sides, damping = self._factors(values)
        return tf.reduce_sum(self._summed(sides[:, 0] * sides[:, 1] * damping), axis=-1)

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        sides, damping = self._factors(values)
        count, size = sides.shape[0], sides.shape[-1]
        damped = tf.reshape(sides * damping[:, None], (count, -1, size))
        jacobians = {}
        for name in self._mixing:
            of_values, of_head = derivatives[name]
            by_b = tf.linalg.matrix_transpose(of_values)
            chains = [band.slots[name].by_place(damped) @ by_b for band in self._bands]
            chain = self._by_point([tf.transpose(chain, (0, 2, 1, 3)) for chain in chains])
            flat = tf.reshape(of_head, (count, -1, of_head.shape[-1]))
            jacobians[name] = tf.reshape(chain, (count, chain.shape[1], -1)) @ flat
        for name, rates in self._rates.items():
            of_values, of_head = (link[:, 0] for link in derivatives[name])
            by_b = self._summed(sides[:, 0] * sides[:, 1] * damping * -rates)
            jacobians[name] = by_b @ tf.matmul(of_values, of_head, transpose_a=True)
        return jacobians

    def _factors(self, values: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """The sides (replicas, 2, terms, b), and exp(−Σ rate · g) of shape (replicas, terms, b)."""
        mixed = tf.concat([mixing @ values[name] for name, mixing in self._mixing.items()], axis=1)
        exponent = tf.add_n([rates * values[name] for name, rates in self._rates.items()])
        return tf.gather(mixed, self._pairs, axis=1), tf.exp(-exponent)

    def _summed(self, of_terms: Tensor) -> Tensor:
        """The sum over each point's terms, with its weights: (replicas, points, b)."""
        return self._by_point([band.summed(of_terms) for band in self._bands])

    def _by_point(self, of_bands: list[Tensor]) -> Tensor:
        """From each band's (replicas, grouped points, ...) to (replicas, points, ...)."""
        return tf.gather(tf.concat(of_bands, axis=1), self._position, axis=1)


def _by_width(form: Tabulated) -> Iterator[tuple[Array, int]]:
    """The points in bands whose panels have about as many terms, and each band's most terms.

    A collider's panel can have seven times the terms of a fixed target's. Padded to one width,
    most of the work would be on zeros.
    """
    counted = form.weights.any(axis=2) * np.arange(1, form.terms.shape[1] + 1)
    widths = np.maximum(counted.max(axis=1), 1)
    while widest := int(widths.max()):
        rows = np.flatnonzero(widths > _NARROWER * widest)
        yield rows, widest
        widths[rows] = 0


class _Band:
    """The points `rows` of a form in groups, with their first `width` terms."""

    def __init__(self, form: Tabulated, rows: Array, width: int) -> None:
        of_panel, panel = np.unique(form.terms[rows, :width], axis=0, return_inverse=True)
        self.groups = grouped(panel)
        self._terms = of_panel[self.groups.panel]
        weights = form.weights[rows[self.groups.points], :width]
        self._weights = constant(weights)
        self.slots, first = {}, 0
        for name, sides in form.sides.items():
            self.slots[name] = _Slots(sides, form.pairs - first, self._terms, weights)
            first += len(sides.mixing)

    def summed(self, of_terms: Tensor) -> Tensor:
        """The sum over each point's terms, with its weights: (replicas, grouped points, b)."""
        of_groups = tf.gather(of_terms, self._terms, axis=1)[:, :, None]
        summed = tf.reduce_sum(self._weights * of_groups, axis=3)
        return tf.reshape(summed, (summed.shape[0], -1, summed.shape[-1]))


class _Slots:
    """The derivative of the kernels by one Model's values.

    A slot is one side of one term of a group's panel. The slots that read this Model are sorted by
    their label, so that the derivative mixes only within a label. `pairs` counts the sides from
    this Model's first, `terms` is (groups, terms), and `weights` (groups, points, terms, b).
    """

    def __init__(self, sides: Sides, pairs: Array, terms: Array, weights: Array) -> None:
        labels, count = len(np.unique(sides.places.label)), pairs.shape[1]
        by_label = sides.mixing.reshape(len(sides.mixing), labels, -1)
        # Of shape (groups, slots): the left sides of all terms, and then the right ones.
        slot = np.c_[terms, terms + count]
        side = pairs.ravel()[slot]
        used = np.tile(weights.any(axis=(1, 3)), 2) & (side >= 0) & (side < len(by_label))
        side = np.where(used, side, 0)
        reads = np.asarray(by_label.any(axis=2))[side].swapaxes(1, 2) & used[:, None]
        chosen = np.argsort(~reads, axis=2, stable=True)[..., : reads.sum(axis=2).max(initial=1)]
        group, label = np.ogrid[: len(slot), :labels, :1][:2]
        mixing = by_label[side[group, chosen], label] * reads[group, label, chosen, None]
        self._mixing = constant(mixing.swapaxes(2, 3))
        self._weights = constant(weights.swapaxes(1, 2)[group, chosen % terms.shape[1]])
        self._partners = (slot[group, chosen] + count) % (2 * count)
        self._places = len(sides.places)

    def by_place(self, damped: Tensor) -> Tensor:
        """Regroup the sides (replicas, 2 · terms, b) as (replicas, places, grouped points, b)."""
        count, size = damped.shape[0], damped.shape[-1]
        # Axes: replica, group, label, slot, point of the group, b.
        chain = self._weights * tf.gather(damped, self._partners, axis=1)[..., None, :]
        chain = self._mixing @ tf.reshape(chain, (*chain.shape[:4], -1))
        chain = tf.reshape(chain, (count, len(self._partners), self._places, -1, size))
        return tf.reshape(tf.transpose(chain, (0, 2, 1, 3, 4)), (count, self._places, -1, size))
