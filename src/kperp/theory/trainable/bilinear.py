"""A `Bilinear` form in TensorFlow."""

from collections.abc import Mapping

import tensorflow as tf

from kperp.arrays import Tensor
from kperp.models.choice import PROTON_MODEL
from kperp.models.trainable.base import constant
from kperp.theory.bilinear import Bilinear
from kperp.theory.trainable.adjoints import MatrixConvolution
from kperp.theory.trainable.form import Derivatives, grouped


class TrainableBilinear:
    """The kernels and their Jacobian, from profiles of shape (replicas, places, radial nodes)."""

    def __init__(self, form: Bilinear) -> None:
        self.panel, self._reads, self._groups = form.panel, form.reads, grouped(form.panel)
        self._mixing, self._weights = constant(form.mixing), constant(form.weights)
        self.convolution = MatrixConvolution(form.matrices)

    def sides(self, profile: Tensor) -> list[Tensor]:
        """The left and the right profile of each term: (replicas, panels, terms, nodes)."""
        read = tf.gather(profile, self._reads, axis=1)[:, :, None, None]
        return tf.unstack(tf.reduce_sum(self._mixing[..., None] * read, axis=-2), axis=2)

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        by_term = self.convolution(*self.sides(values[PROTON_MODEL]))
        return tf.reduce_sum(tf.gather(by_term, self.panel, axis=1) * self._weights, axis=(2, 3))

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        # Axes: replica, group, point of the group, side, term, mode, read place, k, n of the head.
        profile, (of_profile, of_head) = values[PROTON_MODEL], derivatives[PROTON_MODEL]
        groups, count, size = self._groups, profile.shape[0], of_head.shape[-1]
        partners = self.convolution.contract(tf.stack(self.sides(profile)[::-1], axis=2))
        partners, reads = tf.gather(partners, groups.panel, axis=1), self._reads[groups.panel]
        chain = tf.einsum("gitm,rgstmk->rgistk", tf.gather(self._weights, groups.points), partners)
        chain = tf.einsum("rgistk,gstp->rgipk", chain, tf.gather(self._mixing, groups.panel))
        chain = tf.einsum("rgipk,rgpnk->rgipn", chain, tf.gather(of_profile, reads, axis=1))
        read = tf.reshape(tf.gather(of_head, reads, axis=1), (count, len(reads), -1, size))
        by_group = tf.reshape(chain, (count, *groups.points.shape, -1)) @ read
        by_point = tf.gather(tf.reshape(by_group, (count, -1, size)), groups.position, axis=1)
        return {PROTON_MODEL: by_point}
