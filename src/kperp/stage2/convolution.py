"""The convolution s1 ⊗ s2 as Keras layers with hand-written adjoints."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.config.training import Quadrature
from kperp.numerics.convolution import ReferenceRule, convolution_matrices
from kperp.numerics.radial import RadialNodes
from kperp.theory.trainable.adjoints import MatrixConvolution


class Convolution(keras.layers.Layer):
    """S = s1 · (W s2) is bilinear: the adjoint is W s2 for s1 and Wᵀ s1 for s2."""

    @abstractmethod
    def forward(self, left: Tensor, right: Tensor) -> Tensor: ...

    @abstractmethod
    def adjoint(self, left: Tensor, right: Tensor, upstream: Tensor) -> tuple[Tensor, Tensor]: ...

    def call(self, left: Tensor, right: Tensor) -> Tensor:
        @tf.custom_gradient
        def convolve(left: Tensor, right: Tensor) -> tuple[Tensor, Callable[..., Any]]:
            return self.forward(left, right), lambda upstream: self.adjoint(left, right, upstream)

        return convolve(left, right)


class FastConvolution(Convolution):
    """S (..., qT), by matrix products alone."""

    def __init__(self, nodes: RadialNodes, qT: Array, settings: Quadrature, **options: Any) -> None:
        super().__init__(**options)
        self._rule = MatrixConvolution(convolution_matrices(nodes, qT, settings), self.dtype)

    def forward(self, left: Tensor, right: Tensor) -> Tensor:
        return self._rule.forward(left, right)

    def adjoint(self, left: Tensor, right: Tensor, upstream: Tensor) -> tuple[Tensor, Tensor]:
        return self._rule.adjoint(left, right, upstream)


class ReferenceConvolution(Convolution):
    """From tapered profiles (panels, radial nodes) to S at each point, as the paper sums it."""

    def __init__(self, rule: ReferenceRule, qT: Array, panel: Array, **options: Any) -> None:
        super().__init__(**options)
        self._weights = tf.constant(rule.weights[:, None], self.dtype)
        groups = [np.flatnonzero(qT == value) for value in np.unique(qT)]
        self._order = np.argsort(np.concatenate(groups))
        self._groups = []
        for points in groups:
            index, shares = rule.stencil(qT[points[0]])
            stencil = tf.constant(index, tf.int32), tf.constant(shares[:, None], self.dtype)
            self._groups.append((points, panel[points], *stencil))

    def _ring(self, right: Tensor, panels: Array, index: Tensor, shares: Tensor) -> Tensor:
        """s2 averaged over the angle, times the radial weights: shape (nodes, points)."""
        values = tf.gather(tf.transpose(tf.gather(right, panels)), index)
        return self._weights * (shares @ values)[:, 0]

    def forward(self, left: Tensor, right: Tensor) -> Tensor:
        parts = [
            tf.einsum("pn,np->p", tf.gather(left, panels), self._ring(right, panels, *stencil))
            for _, panels, *stencil in self._groups
        ]
        return tf.gather(tf.concat(parts, axis=0), self._order)

    def adjoint(self, left: Tensor, right: Tensor, upstream: Tensor) -> tuple[Tensor, Tensor]:
        count, nodes = left.shape
        to_left = to_right = tf.zeros_like(left)
        for points, panels, index, shares in self._groups:
            weight = tf.gather(upstream, points)
            ring = self._ring(right, panels, index, shares) * weight
            radial = self._weights * tf.transpose(tf.gather(left, panels)) * weight
            spread = tf.linalg.matrix_transpose(shares) * radial[:, None]
            gathered = tf.math.unsorted_segment_sum(spread, index, nodes)
            to_left += tf.math.unsorted_segment_sum(tf.transpose(ring), panels, count)
            to_right += tf.math.unsorted_segment_sum(tf.transpose(gathered), panels, count)
        return to_left, to_right
