"""The FiLM network for training, from its weights to the profile or its transform."""

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.models.film import FilmNetwork, envelope
from kperp.models.model import Request
from kperp.models.trainable.backward import by_outputs
from kperp.models.trainable.base import Trainable
from kperp.models.trainable.jacobian import Block, HeadJacobian
from kperp.models.trainable.smoothness import Smoothness
from kperp.networks.layers import selection
from kperp.networks.stacked_backend import StackedBackend, Trace
from kperp.numerics.library import constant, decay, library_of, sigmoid, softplus, times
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
        self._gating = "gates" if settings.gates == "scalar" else "context_0"
        self.polished = selection(network.layers, (self._gating, "head"))

        coarse = RadialNodes(settings.quadrature.network_nodes, nodes.k_max)
        self._ones = np.ones((1, len(places), len(coarse.k)), np.float32)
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
        self._normalised = constant(normalised[:, None])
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
        return self._smoothness.residuals(head, centre, slack)

    def residuals_gradient(self, head: Tensor, by_residuals: Tensor, slack: Tensor) -> Tensor:
        return self._smoothness.gradient(by_residuals, slack)

    def head(self, weights: Tensor) -> tuple[Tensor, Trace]:
        backend = StackedBackend(self._network.layers, weights)
        return self._network.head(backend, self._x, self._k, self._second)[..., 0], backend.trace

    def head_jacobian(self, weights: Tensor, trace: Trace) -> HeadJacobian:
        xp, backend = library_of(weights), StackedBackend(self._network.layers, weights, trace)
        # One for each replica.
        ones = self._ones * xp.ones_like(weights[:, :1, None])
        layers = by_outputs(self._network, backend, ones)
        by_gating = next(by_output for name, by_output in layers if name == self._gating)

        def of_weights(inputs: Tensor, bias: Tensor) -> Tensor:
            inputs = xp.broadcast_to(inputs, (*bias.shape[:-1], inputs.shape[-1]))
            return self.prior_width * xp.concatenate([inputs, bias], axis=-1)

        return HeadJacobian(
            Block(by_gating, of_weights(trace.inputs[self._gating][:, :, 0], ones[..., :1])),
            Block(of_weights(trace.inputs["head"], ones[..., None])),
        )

    def head_gradient(self, weights: Tensor, trace: Trace, by_head: Tensor) -> Tensor:
        backend = StackedBackend(self._network.layers, weights, trace)
        layers = by_outputs(self._network, backend, by_head)
        by_layer = {name: backend.gradient(name, by_output) for name, by_output in layers}
        return backend.concatenate([by_layer[layer.name] for layer in self._network.layers])

    def mass(self, head: Tensor) -> Tensor:
        """∫ d²k of the shape that has s(0) = 1, of shape (replicas, places, 1)."""
        return self._shape_and_mass(head)[1]

    def values(self, head: Tensor) -> Tensor:
        return self._as_requested(self._profile(head)[:, :, None])[:, :, 0]

    def values_jacobian(self, head: Tensor) -> Tensor:
        profile, gain = self._profile(head), sigmoid(times(head, self._refine))
        of_log_shape = times(gain[:, :, None] * self._refine, self._integrate)
        of_log_mass = of_log_shape @ (profile * self._mass * self._normalised)[..., None]
        return self._as_requested(profile[:, :, None] * (of_log_shape - of_log_mass))

    def _shape_and_mass(self, head: Tensor) -> tuple[Tensor, Tensor]:
        shape = decay(times(softplus(times(head, self._refine)), self._integrate))
        return shape, times(shape, self._mass[:, None])

    def _profile(self, head: Tensor) -> Tensor:
        """s before its taper, of shape (replicas, places, nodes)."""
        shape, mass = self._shape_and_mass(head)
        return shape / (self._normalised * mass + (1 - self._normalised))

    def _as_requested(self, in_k: Tensor) -> Tensor:
        """From (replicas, places, n, nodes) to the same, or to the transform at each b."""
        if self._hankel is None:
            return in_k
        return times(in_k, self._hankel) if self._hankel.ndim == 2 else in_k @ self._hankel
