"""A `Product` form in TensorFlow."""

from collections.abc import Mapping

import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.models.collins_soper import KERNEL_MODEL
from kperp.models.trainable.base import constant
from kperp.theory.sidis.form import LARGEST_EXPONENT, Leg, Product
from kperp.theory.trainable.form import Derivatives


class TrainableProduct:
    """The kernels and their Jacobian, from values of shape (replicas, places, b).

    The comments name the axes as `Product` does, with r for the replica and p for the panel.
    """

    def __init__(self, form: Product) -> None:
        self._proton, self._fragmentation = (
            _TrainableLeg(leg, form.panel) for leg in (form.proton, form.fragmentation)
        )
        self._panel, self._weights = form.panel, constant(form.weights)
        self._rates = constant(form.rates[:, None, :, None, None])
        panels, nodes, *self._by_mode, labels = form.couplings.shape[:5]
        self._x_and_k = form.couplings.shape[5:]
        # Of shape (p, z · Q · m · l, x · k), and (p, z, Q · m · x · k, l).
        self._on_proton = constant(
            form.couplings.reshape(panels, -1, form.couplings[0, 0, 0, 0, 0].size)
        )
        by_label = form.couplings.transpose(0, 1, 2, 3, 5, 6, 4)
        self._on_fragmentation = constant(by_label.reshape(panels, nodes, -1, labels))

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        with_s, d, damping = self._factors(values)
        learned = tf.reduce_sum(with_s * d[:, :, :, None, None], axis=-2) * damping
        return tf.reduce_sum(self._weights * self._of_points(learned), axis=(2, 3, 4, 5))

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        with_s, d, damping = self._factors(values)
        # (r, i, z, Q, m, 1, b)
        weights = (self._weights * self._of_points(damping))[..., None, :]
        with_d = self._on_fragmentation @ d
        with_d = tf.reshape(with_d, (*with_s.shape[:5], -1, d.shape[-1]))
        by_s = tf.reduce_sum(weights * self._of_points(with_d), axis=(2, 3, 4))
        by_s = tf.reshape(by_s, (*by_s.shape[:2], *self._x_and_k, -1))
        by_d = tf.reduce_sum(weights * self._of_points(with_s), axis=(3, 4))

        learned = tf.reduce_sum(with_s * d[:, :, :, None, None], axis=-2) * damping
        slopes = tf.where(self._exponent(values) < LARGEST_EXPONENT, -self._rates, 0.0)
        by_g = tf.reduce_sum(self._weights * self._of_points(slopes * learned), (2, 3, 4))
        of_values, of_head = (link[:, 0] for link in derivatives[KERNEL_MODEL])
        jacobians = {KERNEL_MODEL: by_g @ tf.matmul(of_values, of_head, transpose_a=True)}
        for leg, by_profile in ((self._proton, by_s), (self._fragmentation, by_d)):
            jacobians[leg.model] = leg.chained(by_profile, derivatives[leg.model])
        return jacobians

    def _factors(self, values: Mapping[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """Σ couplings · s̃ (r, p, z, Q, m, l, b), d̃ (r, p, z, l, b) and exp(−rate · g_K)."""
        s, d = (leg.interpolated(values[leg.model]) for leg in (self._proton, self._fragmentation))
        with_s = self._on_proton @ tf.reshape(s, (*s.shape[:2], -1, s.shape[-1]))
        with_s = tf.reshape(with_s, (*d.shape[:3], *self._by_mode, *d.shape[3:]))
        return with_s, d, tf.exp(tf.minimum(self._exponent(values), LARGEST_EXPONENT))

    def _exponent(self, values: Mapping[str, Tensor]) -> Tensor:
        return -self._rates * values[KERNEL_MODEL][:, :, None, None, None]

    def _of_points(self, of_panels: Tensor) -> Tensor:
        return tf.gather(of_panels, self._panel, axis=1)


class _TrainableLeg:
    """A `Leg`, given the panel of each point."""

    def __init__(self, leg: Leg, panel: Array) -> None:
        self.model, self._shape = leg.model, leg.mixing.shape
        self._mixing = constant(leg.mixing.reshape(-1, self._shape[-1]))
        self._of_points = constant(leg.mixing[panel][..., None])

    def interpolated(self, values: Tensor) -> Tensor:
        """From (replicas, places, b) to (replicas, panels, nodes, labels, b)."""
        count, size = values.shape[0], values.shape[-1]
        by_label = self._mixing @ tf.reshape(values, (count, -1, self._shape[-1], size))
        by_node = tf.transpose(by_label, (0, 2, 1, 3))
        return tf.reshape(by_node, (count, *self._shape[:2], -1, size))

    def chained(self, by_profile: Tensor, derivatives: Derivatives) -> Tensor:
        """∂kernel/∂θ, from the derivative (replicas, points, nodes, labels, b) by the profile."""
        count, points, nodes, labels, size = by_profile.shape
        by_label = tf.reshape(tf.transpose(by_profile, (0, 3, 1, 2, 4)), (count, labels, -1, size))
        of_values = tf.reshape(derivatives.of_values, (count, labels, -1, size))
        chain = by_label @ tf.linalg.matrix_transpose(of_values)
        chain = tf.reshape(chain, (count, labels, points, nodes, self._shape[-1], -1))
        by_head = tf.transpose(tf.reduce_sum(chain * self._of_points, axis=3), (0, 2, 1, 3, 4))
        of_head = tf.reshape(derivatives.of_head, (count, -1, derivatives.of_head.shape[-1]))
        return tf.reshape(by_head, (count, points, -1)) @ of_head
