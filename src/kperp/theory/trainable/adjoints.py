"""The convolution as matrix products, with its hand-written adjoint. It needs no Keras."""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from kperp.arrays import Array, Tensor


def convolved(rule: Any, left: Tensor, right: Tensor) -> Tensor:
    """`rule.forward`, whose gradient is `rule.adjoint`."""

    @tf.custom_gradient
    def convolve(left: Tensor, right: Tensor) -> tuple[Tensor, Callable[..., Any]]:
        return rule.forward(left, right), lambda upstream: rule.adjoint(left, right, upstream)

    return convolve(left, right)


class MatrixConvolution:
    """From untapered profiles (..., nodes) to s1ᵀ W s2 for each symmetric W of `matrices`."""

    def __init__(self, matrices: Array, dtype: str = "float32") -> None:
        self._matrix = tf.constant(matrices.reshape(-1, matrices.shape[-1]).T, dtype)

    def __call__(self, left: Tensor, right: Tensor) -> Tensor:
        return convolved(self, left, right)

    def contract(self, profile: Tensor) -> Tensor:
        """W(qT) s, which is also ∂S/∂(the other profile): shape (..., qT, nodes)."""
        nodes = profile.shape[-1]
        product = tf.reshape(profile, (-1, nodes)) @ self._matrix
        return tf.reshape(product, (*profile.shape[:-1], -1, nodes))

    def forward(self, left: Tensor, right: Tensor) -> Tensor:
        return tf.reduce_sum(left[..., None, :] * self.contract(right), axis=-1)

    def adjoint(self, left: Tensor, right: Tensor, upstream: Tensor) -> tuple[Tensor, Tensor]:
        weight = upstream[..., None]
        return (
            tf.reduce_sum(weight * self.contract(right), axis=-2),
            tf.reduce_sum(weight * self.contract(left), axis=-2),
        )
