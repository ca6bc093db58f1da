"""The differentiable map from network weights to S at the fitted points."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage2
from kperp.networks.stacked_backend import StackedBackend
from kperp.stage2.convolution import FastConvolution
from kperp.stage2.network import envelope, head_output, slope_layers
from kperp.stage2.nodes import RadialNodes
from kperp.stage2.quadrature import momentum_nodes


def constant(values: Array) -> Tensor:
    return tf.constant(values, tf.float32)


def times(values: Tensor, matrix: Tensor) -> Tensor:
    """`values @ matrix` as one product, whatever the leading axes."""
    rows = tf.reshape(values, (-1, matrix.shape[0]))
    return tf.reshape(rows @ matrix, (*values.shape[:-1], matrix.shape[1]))


class Solution(NamedTuple):
    """A pair is one (x, Q): first every panel's x1, then every panel's x2."""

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
    def __init__(self, points: pd.DataFrame, settings: Stage2) -> None:
        self.settings = settings
        self.layers = slope_layers(settings)
        _, first, self.panel = np.unique(points["panel"], return_index=True, return_inverse=True)
        self.qT = points["qT"].to_numpy()
        panels = points.iloc[first]
        self.panels = len(panels)
        self._groups = _grouped(self.panel)
        self.pairs = np.r_[panels[["x1", "Q"]], panels[["x2", "Q"]]]
        self._x, self._Q = (constant(column[None, :, None, None]) for column in self.pairs.T)

        quadrature = settings.quadrature
        coarse = RadialNodes(quadrature.network_nodes, quadrature.k_max)
        self.nodes = RadialNodes(quadrature.profile_nodes, quadrature.k_max)
        self._k = constant(coarse.k[None, None, :, None])
        self.to_legendre = coarse.to_legendre
        self._refine = constant(coarse.basis(self.nodes.k).T)
        self._integrate = constant(-envelope(self.nodes.k)[:, None] * self.nodes.cumulative())
        self._mass = constant(self.nodes.moment(0))
        sides = [True, settings.normalise == "both"]
        self._normalised = tf.constant(np.repeat(sides, self.panels)[:, None])

        qT_nodes, to_points = momentum_nodes(self.qT)
        self.convolution = FastConvolution(self.nodes, qT_nodes, quadrature)
        self._to_points = constant(to_points)

    def head(self, backend: StackedBackend) -> Tensor:
        """The network before its softplus: shape (replicas, pairs, network nodes)."""
        return head_output(backend, self.settings, self._x, self._k, self._Q)[..., 0]

    def solve(self, head: Tensor) -> Solution:
        shape = tf.exp(times(tf.nn.softplus(times(head, self._refine)), self._integrate))
        mass = tf.reduce_sum(shape * self._mass, axis=-1, keepdims=True)
        profile = shape / tf.where(self._normalised, mass, 1.0)
        return Solution(head, profile, mass, self.kernel(profile))

    def kernel(self, profile: Tensor) -> Tensor:
        by_panel = self.convolution(*tf.split(profile, 2, axis=1))
        return tf.reduce_sum(tf.gather(by_panel, self.panel, axis=1) * self._to_points, axis=-1)

    def __call__(self, weights: Tensor) -> Solution:
        return self.solve(self.head(StackedBackend(self.layers, weights)))

    def kernel_jacobian(self, head: Tensor, profile: Tensor, rows: Tensor) -> Tensor:
        """∂S/∂θ (replicas, points, θ), from `rows` = ∂head/∂θ (replicas, pairs, nodes, θ)."""
        gain = tf.sigmoid(times(head, self._refine))
        of_log_shape = times(gain[:, :, None] * self._refine, self._integrate)
        of_log_mass = tf.reduce_sum(of_log_shape * (profile * self._mass)[:, :, None], -1)
        of_log_mass = tf.where(self._normalised, of_log_mass, 0.0)
        of_profile = profile[:, :, None] * (of_log_shape - of_log_mass[..., None])
        partner = self.convolution.contract(tf.roll(profile, self.panels, axis=1))
        by_pair = tf.matmul(partner, of_profile, transpose_b=True)
        by_panel = tf.concat(tf.split(by_pair, 2, axis=1), axis=-1)
        of_heads = self._to_points[:, None] @ tf.gather(by_panel, self.panel, axis=1)
        panel_rows = tf.concat(tf.split(rows, 2, axis=1), axis=2)
        groups = self._groups
        grouped = tf.gather(of_heads[:, :, 0], groups.points, axis=1)
        grouped @= tf.gather(panel_rows, groups.panel, axis=1)
        return tf.gather(
            tf.reshape(grouped, (head.shape[0], -1, rows.shape[-1])), groups.place, axis=1
        )
