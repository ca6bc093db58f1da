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
from kperp.stage2.convolution import MatrixConvolution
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
    """A `Tabulated` form, whose parameters are those of g_K."""

    def __init__(self, form: Tabulated, prior: Prior) -> None:
        self._transform = constant(form.transform)
        self._mixing, self._rates = constant(form.mixing), constant(form.rates[:, None])
        base, modes = expansion(prior, form.b)
        self._base, self._modes = constant(base), constant(modes)
        # The points of a panel share their terms.
        distinct, panel = np.unique(form.terms, axis=0, return_inverse=True)
        self._groups = groups = _grouped(panel)
        self._terms = distinct[groups.panel]
        self._grouped_weights = constant(form.weights[groups.points])
        self._grouped_mixing = constant(np.concatenate(form.mixing[:, self._terms], axis=1))
        self.on_right = np.zeros(len(form.places), bool)

    def _parts(self, profile: Tensor, parameters: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Both sides (replicas, groups, terms, b), and −rate · g_K there."""
        in_b = times(profile, self._transform)
        left, right = (tf.einsum("tp,rpb->rtb", side, in_b) for side in tf.unstack(self._mixing))
        damping = self._base * tf.exp(tf.matmul(parameters, self._modes, transpose_b=True))
        exponent = -self._rates * damping[:, None]
        return tuple(tf.gather(part, self._terms, axis=1) for part in (left, right, exponent))

    def _by_point(self, grouped: Tensor) -> Tensor:
        flat = tf.reshape(grouped, (grouped.shape[0], -1, *grouped.shape[3:]))
        return tf.gather(flat, self._groups.place, axis=1)

    def kernel(self, profile: Tensor, parameters: Tensor) -> Tensor:
        left, right, exponent = self._parts(profile, parameters)
        learned = (left * right * tf.exp(exponent))[:, :, None]
        return self._by_point(tf.reduce_sum(self._grouped_weights * learned, axis=(3, 4)))

    def jacobian(
        self, profile: Tensor, parameters: Tensor, of_profile: Tensor, rows: Tensor
    ) -> Tensor:
        # Axes: replica, group, point (of the group), term of either side, place, b, network node.
        left, right, exponent = self._parts(profile, parameters)
        weights = self._grouped_weights * tf.exp(exponent)[:, :, None]
        partners = tf.concat([weights * side[:, :, None] for side in (right, left)], axis=3)
        chain = self._by_point(tf.einsum("rgitb,gtp->rgipb", partners, self._grouped_mixing))
        chain = tf.einsum("ripb,rpnb->ripn", chain, times(of_profile, self._transform))
        count, points = chain.shape[:2]
        flat = tf.reshape(rows, (count, -1, rows.shape[-1]))
        of_weights = tf.reshape(chain, (count, points, -1)) @ flat
        by_b = tf.reduce_sum(weights * (left * right * exponent)[:, :, None], axis=3)
        return tf.concat([of_weights, times(self._by_point(by_b), self._modes)], axis=-1)
