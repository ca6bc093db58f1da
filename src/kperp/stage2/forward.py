"""The differentiable map from network weights to the kernels at the fitted points."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage2
from kperp.networks.stacked_backend import StackedBackend
from kperp.stage2.convolution import MatrixConvolution
from kperp.stage2.network import envelope, head_output, slope_layers
from kperp.theory.interface import Theory
from kperp.theory.radial import RadialNodes


def constant(values: Array) -> Tensor:
    return tf.constant(values, tf.float32)


def times(values: Tensor, matrix: Tensor) -> Tensor:
    """`values @ matrix` as one product, whatever the leading axes."""
    rows = tf.reshape(values, (-1, matrix.shape[0]))
    return tf.reshape(rows @ matrix, (*values.shape[:-1], matrix.shape[1]))


class Solution(NamedTuple):
    """A pair is one (x, Q): a place at which the theory needs the network."""

    head: Tensor  # (replicas, pairs, network nodes)
    profile: Tensor  # (replicas, pairs, profile nodes), before the taper
    mass: Tensor  # (replicas, pairs, 1), of the shape that has s(0) = 1
    kernel: Tensor  # (replicas, points)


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


class ForwardMap:
    """The theory's bilinear form in TensorFlow, with its Jacobian."""

    def __init__(self, theory: Theory, settings: Stage2) -> None:
        self.settings, self.layers = settings, slope_layers(settings)
        quadrature = settings.quadrature
        coarse = RadialNodes(quadrature.network_nodes, quadrature.k_max)
        self.nodes = RadialNodes(quadrature.profile_nodes, quadrature.k_max)
        self._k = constant(coarse.k[None, None, :, None])
        self.to_legendre = coarse.to_legendre
        self._refine = constant(coarse.basis(self.nodes.k).T)
        self._integrate = constant(-envelope(self.nodes.k)[:, None] * self.nodes.cumulative())
        self._mass = constant(self.nodes.moment(0))

        form = theory.form(self.nodes, quadrature)
        self.pairs, self.panel, self.qT = form.places, form.panel, theory.points["qT"].to_numpy()
        self._x, self._Q = (constant(column[None, :, None, None]) for column in self.pairs.T)
        self._reads, self._groups = form.reads, _grouped(form.panel)
        self._mixing, self._weights = constant(form.mixing), constant(form.weights)
        self.convolution = MatrixConvolution(form.matrices)
        on_right = np.isin(range(len(self.pairs)), form.reads[form.mixing[:, 1].any(axis=1)])
        self._normalised = tf.constant((~on_right | (settings.normalise == "both"))[:, None])

    def head(self, backend: StackedBackend) -> Tensor:
        """The network before its softplus: shape (replicas, pairs, network nodes)."""
        return head_output(backend, self.settings, self._x, self._k, self._Q)[..., 0]

    def solve(self, head: Tensor) -> Solution:
        shape = tf.exp(times(tf.nn.softplus(times(head, self._refine)), self._integrate))
        mass = tf.reduce_sum(shape * self._mass, axis=-1, keepdims=True)
        profile = shape / tf.where(self._normalised, mass, 1.0)
        return Solution(head, profile, mass, self.kernel(profile))

    def sides(self, profile: Tensor) -> list[Tensor]:
        """The left and the right profile of each term: (replicas, panels, terms, nodes)."""
        read = tf.gather(profile, self._reads, axis=1)[:, :, None, None]
        return tf.unstack(tf.reduce_sum(self._mixing[..., None] * read, axis=-2), axis=2)

    def kernel(self, profile: Tensor) -> Tensor:
        by_term = tf.gather(self.convolution(*self.sides(profile)), self.panel, axis=1)
        return tf.reduce_sum(by_term * self._weights, axis=(2, 3))

    def __call__(self, weights: Tensor) -> Solution:
        return self.solve(self.head(StackedBackend(self.layers, weights)))

    def kernel_jacobian(self, head: Tensor, profile: Tensor, rows: Tensor) -> Tensor:
        """∂S/∂θ (replicas, points, θ), from `rows` = ∂head/∂θ (replicas, pairs, nodes, θ)."""
        gain = tf.sigmoid(times(head, self._refine))
        of_log_shape = times(gain[:, :, None] * self._refine, self._integrate)
        of_log_mass = tf.reduce_sum(of_log_shape * (profile * self._mass)[:, :, None], -1)
        of_log_mass = tf.where(self._normalised, of_log_mass, 0.0)
        of_profile = profile[:, :, None] * (of_log_shape - of_log_mass[..., None])

        # Axes: replica, group, point of the group, side, term, mode, read place, k, network node.
        groups, count = self._groups, head.shape[0]
        partners = self.convolution.contract(tf.stack(self.sides(profile)[::-1], axis=2))
        partners, reads = tf.gather(partners, groups.panel, axis=1), self._reads[groups.panel]
        chain = tf.einsum("gitm,rgstmk->rgistk", tf.gather(self._weights, groups.points), partners)
        chain = tf.einsum("rgistk,gstp->rgipk", chain, tf.gather(self._mixing, groups.panel))
        chain = tf.einsum("rgipk,rgpnk->rgipn", chain, tf.gather(of_profile, reads, axis=1))
        read = tf.reshape(tf.gather(rows, reads, axis=1), (count, len(reads), -1, rows.shape[-1]))
        grouped = tf.reshape(chain, (count, *groups.points.shape, -1)) @ read
        return tf.gather(tf.reshape(grouped, (count, -1, rows.shape[-1])), groups.place, axis=1)
