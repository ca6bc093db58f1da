"""A theory's form in TensorFlow: the kernels from the profiles, and their Jacobian.

Profiles are (replicas, places, radial nodes). In `jacobian`, `of_profile` is ∂profile/∂head
(replicas, places, network nodes, radial nodes), and `rows` is ∂head/∂θ (replicas, places, network
nodes, θ). It gives (replicas, points, θ and then the form's own parameters).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.config.training import Prior
from kperp.stage2.adjoints import MatrixConvolution
from kperp.theory.bilinear import Bilinear, Tabulated
from kperp.theory.resummed.collins_soper import expansion


def constant(values: Array) -> Tensor:
    return tf.constant(values, tf.float32)


def times(values: Tensor, matrix: Tensor) -> Tensor:
    """`values @ matrix` as one product, whatever the leading axes."""
    rows = tf.reshape(values, (-1, matrix.shape[0]))
    return tf.reshape(rows @ matrix, (*values.shape[:-1], matrix.shape[1]))


class _Groups(NamedTuple):
    """The points in groups of one size, each within a panel, so that they share its matrices."""

    points: Array  # (groups, size); a panel's last group is padded with point 0
    panel: Array  # of each group
    place: Array  # of each point, in the flattened groups


def _grouped(panel: Array) -> _Groups:
    counts = np.bincount(panel)
    # With the mean as the size, padding at most doubles the work.
    size = int(np.ceil(counts.mean()))
    groups = -(-counts // size)
    rank = pd.Series(panel).groupby(panel).cumcount().to_numpy()
    place = size * (np.cumsum(groups) - groups)[panel] + rank
    points = np.zeros(size * groups.sum(), int)
    points[place] = np.arange(len(panel))
    return _Groups(points.reshape(-1, size), np.repeat(np.arange(len(counts)), groups), place)


class BilinearMap:
    """A `Bilinear` form, which has no parameters of its own."""

    def __init__(self, form: Bilinear) -> None:
        self.panel, self._reads, self._groups = form.panel, form.reads, _grouped(form.panel)
        self._mixing, self._weights = constant(form.mixing), constant(form.weights)
        self.convolution = MatrixConvolution(form.matrices)
        self.on_right = np.isin(range(len(form.places)), form.reads[form.mixing[:, 1].any(axis=1)])

    def sides(self, profile: Tensor) -> list[Tensor]:
        """The left and the right profile of each term: (replicas, panels, terms, nodes)."""
        read = tf.gather(profile, self._reads, axis=1)[:, :, None, None]
        return tf.unstack(tf.reduce_sum(self._mixing[..., None] * read, axis=-2), axis=2)

    def kernel(self, profile: Tensor, parameters: Tensor = None) -> Tensor:
        by_term = tf.gather(self.convolution(*self.sides(profile)), self.panel, axis=1)
        return tf.reduce_sum(by_term * self._weights, axis=(2, 3))

    def jacobian(
        self, profile: Tensor, parameters: Tensor, of_profile: Tensor, rows: Tensor
    ) -> Tensor:
        # Axes: replica, group, point of the group, side, term, mode, read place, k, network node.
        groups, count = self._groups, profile.shape[0]
        partners = self.convolution.contract(tf.stack(self.sides(profile)[::-1], axis=2))
        partners, reads = tf.gather(partners, groups.panel, axis=1), self._reads[groups.panel]
        chain = tf.einsum("gitm,rgstmk->rgistk", tf.gather(self._weights, groups.points), partners)
        chain = tf.einsum("rgistk,gstp->rgipk", chain, tf.gather(self._mixing, groups.panel))
        chain = tf.einsum("rgipk,rgpnk->rgipn", chain, tf.gather(of_profile, reads, axis=1))
        read = tf.reshape(tf.gather(rows, reads, axis=1), (count, len(reads), -1, rows.shape[-1]))
        grouped = tf.reshape(chain, (count, *groups.points.shape, -1)) @ read
        return tf.gather(tf.reshape(grouped, (count, -1, rows.shape[-1])), groups.place, axis=1)


class TabulatedMap:
    """A `Tabulated` form, whose parameters are those of g_K.

    A slot is one side of one term of a group's panel. The slots are sorted by the label that they
    read, so that the Jacobian mixes only within a label.
    """

    def __init__(self, form: Tabulated, prior: Prior) -> None:
        self._transform, self._rates = constant(form.transform), constant(form.rates[:, None])
        base, modes = expansion(prior, form.b)
        self._base, self._modes = constant(base), constant(modes)
        sides = form.mixing.reshape(-1, len(form.places))
        # Many terms share a side.
        distinct, side = np.unique(sides, axis=0, return_inverse=True)
        self._mixing, self._sides = constant(distinct), side.reshape(2, -1)
        self.on_right = np.zeros(len(form.places), bool)

        of_panel, panel = np.unique(form.terms, axis=0, return_inverse=True)
        self._groups = groups = _grouped(panel)
        self._terms = terms = of_panel[groups.panel]
        weights = form.weights[groups.points]
        self._weights = constant(weights)

        labels, count = len(np.unique(form.places[:, 1])), form.mixing.shape[1]
        by_label = sides.reshape(len(sides), labels, -1)
        own = np.c_[terms, terms + count]
        used = np.tile(weights.any(axis=(1, 3)), 2)
        reads = np.asarray(by_label.any(axis=2))[own].swapaxes(1, 2) & used[:, None]
        slots = np.argsort(~reads, axis=2, stable=True)[..., : reads.sum(axis=2).max()]
        group, label = np.ogrid[: len(own), :labels, :1][:2]
        mixing = by_label[own[group, slots], label] * reads[group, label, slots, None]
        self._slot_mixing = constant(mixing.swapaxes(2, 3))
        self._slot_weights = constant(weights.swapaxes(1, 2)[group, slots % terms.shape[1]])
        self._slot_partners = (own[group, slots] + count) % (2 * count)

    def _parts(self, profile: Tensor, parameters: Tensor) -> tuple[Tensor, Tensor]:
        """The sides (replicas, 2, terms, b), and −rate · g_K (replicas, terms, b)."""
        sides = tf.gather(self._mixing @ times(profile, self._transform), self._sides, axis=1)
        damping = self._base * tf.exp(tf.matmul(parameters, self._modes, transpose_b=True))
        return sides, -self._rates * damping[:, None]

    def _summed(self, of_terms: Tensor) -> Tensor:
        """Over each point's terms, with its weights: (replicas, points, b)."""
        own = tf.gather(of_terms, self._terms, axis=1)[:, :, None]
        grouped = tf.reduce_sum(self._weights * own, axis=3)
        flat = tf.reshape(grouped, (grouped.shape[0], -1, grouped.shape[-1]))
        return tf.gather(flat, self._groups.place, axis=1)

    def kernel(self, profile: Tensor, parameters: Tensor) -> Tensor:
        sides, exponent = self._parts(profile, parameters)
        return tf.reduce_sum(self._summed(sides[:, 0] * sides[:, 1] * tf.exp(exponent)), axis=-1)

    def jacobian(
        self, profile: Tensor, parameters: Tensor, of_profile: Tensor, rows: Tensor
    ) -> Tensor:
        sides, exponent = self._parts(profile, parameters)
        count, places, size = profile.shape[0], profile.shape[1], sides.shape[-1]
        damped = tf.reshape(sides * tf.exp(exponent)[:, None], (count, -1, size))
        # Axes: replica, group, label, slot, point of the group, b.
        chain = self._slot_weights * tf.gather(damped, self._slot_partners, axis=1)[..., None, :]
        chain = self._slot_mixing @ tf.reshape(chain, (*chain.shape[:4], -1))
        chain = tf.reshape(chain, (count, len(self._terms), places, -1, size))
        chain = tf.reshape(tf.transpose(chain, (0, 2, 1, 3, 4)), (count, places, -1, size))
        chain = chain @ tf.linalg.matrix_transpose(times(of_profile, self._transform))
        chain = tf.gather(tf.transpose(chain, (0, 2, 1, 3)), self._groups.place, axis=1)
        flat = tf.reshape(rows, (count, -1, rows.shape[-1]))
        of_weights = tf.reshape(chain, (count, chain.shape[1], -1)) @ flat
        by_b = self._summed(sides[:, 0] * sides[:, 1] * tf.exp(exponent) * exponent)
        return tf.concat([of_weights, times(by_b, self._modes)], axis=-1)
