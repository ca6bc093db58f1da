"""The FiLM network in TensorFlow, from its weights to the profile or its transform."""

import numpy as np
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.models.film import FilmNetwork, envelope
from kperp.models.model import Request
from kperp.models.trainable.base import Trainable, constant, times
from kperp.models.trainable.smoothness import Smoothness
from kperp.networks.layers import selection
from kperp.networks.stacked_backend import StackedBackend
from kperp.numerics.radial import RadialNodes


class TrainableNetwork(Trainable):
    """The head is the network's output before its softplus, at a few radii.

    It is interpolated to `nodes`, where s ∝ exp(−∫₀ᵏ envelope · softplus(head)) is integrated. The
    polish moves only the gates and the last layer, so that its matrix stays small.
    """

    def __init__(self, network: FilmNetwork, request: Request, nodes: RadialNodes) -> None:
        settings, places = network.settings, request.places
        assert places is not None, "a profile is always wanted at places"
        self._network, self.size, self.prior_width = network, network.size, settings.prior_width
        # Vector gates have too many weights for a dense matrix; their input layer stands in.
        names = ("gates" if settings.gates == "scalar" else "context_0", "head")
        self._polished_layers = [layer for layer in network.layers if layer.name in names]
        self.polished = selection(network.layers, names)

        coarse = RadialNodes(settings.quadrature.network_nodes, nodes.k_max)
        self._shape = len(places), len(coarse.k)
        self._k = constant(coarse.k[None, None, :, None])
        self._x, self._second = (
            constant(column[None, :, None, None]) for column in network.context(places)
        )
        self._refine = constant(coarse.basis(nodes.k).T)
        self._integrate = constant(-envelope(nodes.k)[:, None] * nodes.cumulative())
        self._mass = constant(nodes.moment(0))
        normalised = np.ones(len(places), bool)
        if settings.normalise == "left" and request.on_right is not None:
            normalised = ~request.on_right
        self._normalised = tf.constant(normalised[:, None])
        self._hankel = None
        if request.b is not None:
            stretches, index = np.unique(places.stretch, return_inverse=True)
            matrices = np.array([nodes.hankel(stretch * request.b) for stretch in stretches])
            self._hankel = constant(matrices[index] if len(matrices) > 1 else matrices[0])
        self._smoothness = Smoothness(settings, places, coarse)

    def initial_weights(self, rng: np.random.Generator) -> Array:
        return self._network.initial_weights(rng)

    def draw_centre(self, rng: np.random.Generator, fluctuated: bool) -> Array:
        return self._smoothness.draw_centre(rng, fluctuated)

    def residuals(self, head: Tensor, centre: Tensor | None, slack: Tensor) -> Tensor:
        return self._smoothness.residuals(head, 0.0 if centre is None else centre[..., None], slack)

    def head(self, weights: Tensor) -> Tensor:
        return self._head(StackedBackend(self._network.layers, weights))

    def head_jacobian(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        shape = (weights.shape[0], *self._shape)
        probes = {layer.name: tf.zeros((*shape, layer.outputs)) for layer in self._polished_layers}
        with tf.GradientTape() as tape:
            tape.watch(probes)
            backend = StackedBackend(self._network.layers, weights, probes)
            head = self._head(backend)
        by_output = tape.gradient(head, probes)
        blocks = []
        for layer in self._polished_layers:
            inputs = backend.inputs[layer.name]
            inputs = tf.concat([inputs, tf.ones_like(inputs[..., :1])], axis=-1)
            outer = inputs[..., None] * by_output[layer.name][..., None, :]
            blocks.append(tf.reshape(outer, (*shape, layer.size)))
        return head, tf.concat(blocks, axis=-1)

    def mass(self, head: Tensor) -> Tensor:
        """∫ d²k of the shape that has s(0) = 1, of shape (replicas, places, 1)."""
        return self._shape_and_mass(head)[1]

    def values(self, head: Tensor) -> Tensor:
        return self._as_requested(self._profile(head)[:, :, None])[:, :, 0]

    def values_jacobian(self, head: Tensor) -> Tensor:
        profile, gain = self._profile(head), tf.sigmoid(times(head, self._refine))
        of_log_shape = times(gain[:, :, None] * self._refine, self._integrate)
        of_log_mass = tf.reduce_sum(of_log_shape * (profile * self._mass)[:, :, None], -1)
        of_log_mass = tf.where(self._normalised, of_log_mass, 0.0)
        return self._as_requested(profile[:, :, None] * (of_log_shape - of_log_mass[..., None]))

    def _head(self, backend: StackedBackend) -> Tensor:
        return self._network.head(backend, self._x, self._k, self._second)[..., 0]

    def _shape_and_mass(self, head: Tensor) -> tuple[Tensor, Tensor]:
        shape = tf.exp(times(tf.nn.softplus(times(head, self._refine)), self._integrate))
        return shape, tf.reduce_sum(shape * self._mass, axis=-1, keepdims=True)

    def _profile(self, head: Tensor) -> Tensor:
        """s before its taper, of shape (replicas, places, nodes)."""
        shape, mass = self._shape_and_mass(head)
        return shape / tf.where(self._normalised, mass, 1.0)

    def _as_requested(self, in_k: Tensor) -> Tensor:
        """From (replicas, places, n, nodes) to the same, or to the transform at each b."""
        if self._hankel is None:
            return in_k
        return times(in_k, self._hankel) if self._hankel.ndim == 2 else in_k @ self._hankel
