"""The differentiable map from network weights to the kernels at the fitted points."""

from typing import Any, NamedTuple

import tensorflow as tf

from kperp.arrays import Tensor
from kperp.config.training import Stage2
from kperp.networks.stacked_backend import StackedBackend
from kperp.stage2.contractions import BilinearMap, TabulatedMap, constant, times
from kperp.stage2.network import envelope, head_output, slope_layers
from kperp.theory.bilinear import Tabulated
from kperp.theory.interface import Theory
from kperp.theory.radial import RadialNodes
from kperp.theory.resummed.collins_soper import MODES


class Solution(NamedTuple):
    """A pair is one (x, Q): a place at which the theory needs the network."""

    head: Tensor  # (replicas, pairs, network nodes)
    profile: Tensor  # (replicas, pairs, profile nodes), before the taper
    mass: Tensor  # (replicas, pairs, 1), of the shape that has s(0) = 1
    kernel: Tensor  # (replicas, points)


class ForwardMap:
    """The theory's bilinear form in TensorFlow, with its Jacobian."""

    def __init__(self, theory: Theory, settings: Stage2) -> None:
        self.settings, self.layers = settings, slope_layers(settings)
        quadrature = settings.quadrature
        coarse = RadialNodes(quadrature.network_nodes, quadrature.k_max)
        self.nodes = RadialNodes(quadrature.profile_nodes, quadrature.k_max)
        self._k = constant(coarse.k[None, None, :, None])
        self.network_k, self.to_legendre = coarse.k, coarse.to_legendre
        self._refine = constant(coarse.basis(self.nodes.k).T)
        self._integrate = constant(-envelope(self.nodes.k)[:, None] * self.nodes.cumulative())
        self._mass = constant(self.nodes.moment(0))

        form = theory.form(self.nodes, quadrature)
        self.pairs, self.qT = form.places, theory.points["qT"].to_numpy()
        self._x, self._Q = (constant(column[None, :, None, None]) for column in self.pairs.T)
        # How many of the last weights are the form's own parameters.
        self.parameters = MODES if settings.prior else 0
        self.form: Any
        if isinstance(form, Tabulated):
            assert settings.prior, "the config gives every evolved theory one"
            self.form = TabulatedMap(form, settings.prior)
        else:
            self.form = BilinearMap(form)
        normalised = ~self.form.on_right | (settings.normalise == "both")
        self._normalised = tf.constant(normalised[:, None])

    def head(self, backend: StackedBackend) -> Tensor:
        """The network before its softplus: shape (replicas, pairs, network nodes)."""
        return head_output(backend, self.settings, self._x, self._k, self._Q)[..., 0]

    def own(self, weights: Tensor) -> Tensor:
        """The form's parameters among the weights."""
        return weights[:, weights.shape[1] - self.parameters :]

    def solve(self, head: Tensor, parameters: Tensor = None) -> Solution:
        shape = tf.exp(times(tf.nn.softplus(times(head, self._refine)), self._integrate))
        mass = tf.reduce_sum(shape * self._mass, axis=-1, keepdims=True)
        profile = shape / tf.where(self._normalised, mass, 1.0)
        return Solution(head, profile, mass, self.form.kernel(profile, parameters))

    def __call__(self, weights: Tensor) -> Solution:
        return self.solve(self.head(StackedBackend(self.layers, weights)), self.own(weights))

    def kernel_jacobian(
        self, head: Tensor, profile: Tensor, rows: Tensor, parameters: Tensor = None
    ) -> Tensor:
        """∂kernel/∂(θ, parameters), from `rows` = ∂head/∂θ (replicas, pairs, nodes, θ)."""
        gain = tf.sigmoid(times(head, self._refine))
        of_log_shape = times(gain[:, :, None] * self._refine, self._integrate)
        of_log_mass = tf.reduce_sum(of_log_shape * (profile * self._mass)[:, :, None], -1)
        of_log_mass = tf.where(self._normalised, of_log_mass, 0.0)
        of_profile = profile[:, :, None] * (of_log_shape - of_log_mass[..., None])
        return self.form.jacobian(profile, parameters, of_profile, rows)
