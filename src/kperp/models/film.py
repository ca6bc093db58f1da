"""The FiLM network for a profile's logarithmic slope λ = −d ln s / dk.

It is that of Fernando and Keller (arXiv:2510.17243): residual blocks that read k, whose gains and
shifts come from a second network that reads x, and either Q or the parton's label. Since λ ≥ 0,
s ∝ exp(−∫₀ᵏ λ) is positive and falls.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage2
from kperp.features import NETWORK, Features
from kperp.models.model import ProfileModel, Profiles, Request
from kperp.models.places import Places
from kperp.networks.features import scaled_mass, scaled_x
from kperp.networks.layers import Backend, Layer, Layers, glorot, unpack
from kperp.networks.numpy_backend import NumpyBackend
from kperp.numerics.library import softplus
from kperp.numerics.radial import RadialNodes

if TYPE_CHECKING:
    from kperp.models.trainable.base import Trainable

# Names all that turns stored weights into a profile: the layers, the scalings of their inputs,
# the envelope and the taper. A change to any needs a new number, and a migration.
NETWORK_VERSION = 1
_WIDTH = 64
_CONTEXT = 32
BLOCKS = 4
# Results use finer nodes than training does.
_NETWORK_NODES = 28
_TABLE_NODES = 384
# Bounds the memory of one pass through the network.
_PLACES_AT_ONCE = 256


def envelope(k: Tensor) -> Tensor:
    """λ / softplus(head), in GeV⁻¹.

    It vanishes at k = 0, where a finite λ would give s a cusp that the data hardly see. With a
    constant head the profile has a Gaussian core and an exponential tail.
    """
    return k * 5.0 / (k * k + 1.0) ** 0.5


class FilmNetwork(ProfileModel):
    """The network for a profile with `labels` classes of partons, or with none and a scale Q."""

    description = "a FiLM network"
    provides: ClassVar[Features] = frozenset({NETWORK})
    keys = (
        *("stage2.initial_spread", "stage2.prior_width", "stage2.context_activation"),
        *("stage2.gates", "stage2.smoothness", "stage2.quadrature.network_nodes"),
        *(f"stage2.prior.{key}" for key in ("mean", "trend", "decay", "reach", "flavour")),
    )

    def __init__(self, settings: Stage2, labels: int = 0) -> None:
        self.settings, self.labels = settings, labels
        self.gate_width = 1 if settings.gates == "scalar" else _WIDTH
        self.layers: Layers = (
            Layer("embedding", 4, _WIDTH),
            Layer("context_0", 1 + (labels or 1), _CONTEXT),
            Layer("context_1", _CONTEXT, _CONTEXT),
            Layer("gates", _CONTEXT, 2 * BLOCKS * self.gate_width),
            *(Layer(f"block_{n}_{end}", _WIDTH, _WIDTH) for n in range(BLOCKS) for end in "ab"),
            Layer("head", _WIDTH, 1),
        )
        self.size = sum(layer.size for layer in self.layers)
        self.input_names = ("x", "k", "label" if labels else "Q")

    def context(self, places: Places) -> tuple[Array, Array]:
        """The network's two inputs beside k: the coordinate, and the label from 1 or else Q."""
        return places.coordinate, places.label + 1.0 if self.labels else places.Q

    def head(self, backend: Backend, x: Tensor, k: Tensor, second: Tensor) -> Tensor:
        """The output before its softplus, for the inputs that `context` gives and k in GeV.

        The inputs end in an axis of length 1, and k broadcasts with the other two.
        """
        radial = [
            k * 0.5 - 0.5,
            k * k * 0.05,
            backend.apply("sqrt", k + 1e-8) * 0.5 - 0.5,
            backend.apply("log1p", k) - 0.7,
        ]
        hidden = backend.apply("tanh", backend.dense("embedding", backend.concatenate(radial)))
        gains, shifts = self._gates(backend, x, second)
        for n in range(BLOCKS):
            of_block = slice(n * self.gate_width, (n + 1) * self.gate_width)
            inner = backend.apply("tanh", backend.dense(f"block_{n}_a", hidden))
            inner = inner * gains[..., of_block] + shifts[..., of_block]
            hidden = backend.apply("tanh", backend.dense(f"block_{n}_b", inner) + hidden)
        return backend.dense("head", hidden)

    def slope(self, backend: Backend, x: Tensor, k: Tensor, second: Tensor) -> Tensor:
        """λ in GeV⁻¹, so that s ∝ exp(−∫₀ᵏ λ). The inputs are those of `head`."""
        return envelope(k) * backend.apply("softplus", self.head(backend, x, k, second))

    def _gates(self, backend: Backend, x: Tensor, second: Tensor) -> tuple[Tensor, Tensor]:
        """The gains and the shifts of all blocks."""
        # One input for each label, which is ½ for the parton's own and 0 for the others.
        one_hot = [
            backend.apply("relu", 0.5 - 0.5 * (second - n - 1) ** 2) for n in range(self.labels)
        ]
        inputs = [scaled_x(backend, x), *(one_hot or [scaled_mass(backend, second)])]
        context = backend.concatenate(inputs)
        for name in ("context_0", "context_1"):
            context = backend.apply(self.settings.context_activation, backend.dense(name, context))
        gates, count = backend.dense("gates", context), BLOCKS * self.gate_width
        gains = backend.apply("softplus", gates[..., :count])
        return gains, backend.apply("tanh", gates[..., count:])

    def initial_weights(self, rng: np.random.Generator) -> Array:
        """A random start whose head varies by about `initial_spread` from replica to replica."""
        settings, weights = self.settings, glorot(self.layers, rng)
        if self.labels:
            rng.uniform(size=4)  # unused, but the replicas of a seed depend on these draws
        layers = unpack(self.layers, weights)
        # The context then bends across the data's range, as the gates need it to.
        kernel, bias = layers["context_0"]
        kernel *= 2 if self.labels else 3
        bias += rng.normal(size=bias.shape)
        kernel, _ = layers["gates"]
        kernel *= 0.4
        kernel, bias = layers["head"]
        kernel *= 3 * settings.initial_spread
        bias += rng.normal(0, settings.initial_spread)
        bias += settings.prior.mean if settings.prior else 0
        return weights

    def at(self, places: Places) -> "NetworkProfiles":
        return NetworkProfiles(self, places)

    def evaluator(self, request: Request, nodes: RadialNodes) -> Callable[[Array], Array]:
        if self.settings.normalise == "both" or request.on_right is None:
            return super().evaluator(request, nodes)
        assert request.places is not None
        profiles, on_right = self.at(request.places), request.on_right[:, None]

        def evaluate(weights: Array) -> Array:
            table = profiles.table(weights)
            return profiles.untapered(table - on_right * table[:, :1], nodes.k)

        return evaluate

    def trainable(self, request: Request, nodes: RadialNodes) -> "Trainable":
        from kperp.models.trainable.film import TrainableNetwork

        return TrainableNetwork(self, request, nodes)


class NetworkProfiles(Profiles):
    """The network's profile at fixed places. It is computed in the precision of the weights."""

    def __init__(self, network: FilmNetwork, places: Places) -> None:
        quadrature = network.settings.quadrature
        super().__init__(places, quadrature.k_max)
        self._network = network
        self._context = np.stack(network.context(places))[:, :, None, None]
        nodes = RadialNodes(max(_NETWORK_NODES, quadrature.network_nodes), self.k_max)
        self._network_k = nodes.k[None, :, None]
        knots = np.linspace(0, self.k_max, _TABLE_NODES + 1)
        middles = (knots[1:] + knots[:-1]) / 2
        self._squared_knots = knots**2
        self._to_middles = nodes.basis(middles).T
        self._steps = envelope(middles) * np.diff(knots)

    def table(self, weights: Array) -> Array:
        """ln s before the taper, on a fine grid in k, of shape (places, knots).

        A sum of positive steps, interpolated linearly in k², falls everywhere and is exact for
        a Gaussian.
        """
        steps = softplus(np.concatenate(list(self._heads(weights))) @ self._to_middles)
        table = np.zeros((len(steps), _TABLE_NODES + 1))
        np.cumsum(steps * -self._steps, axis=1, out=table[:, 1:])
        return table - np.log(self.moment(table, 0))[:, None]

    def untapered(self, table: Array, k: Array, place: Array | None = None) -> Array:
        position = np.interp(k**2, self._squared_knots, np.arange(_TABLE_NODES + 1))
        below = np.minimum(position.astype(int), _TABLE_NODES - 1)
        rows = slice(None) if place is None else place
        low, high = table[rows, below], table[rows, below + 1]
        return np.exp(low + (position - below) * (high - low))

    def _heads(self, weights: Array) -> Iterator[Array]:
        backend = NumpyBackend(self._network.layers, weights)
        context, k = self._context.astype(weights.dtype), self._network_k.astype(weights.dtype)
        for start in range(0, max(1, len(self.places)), _PLACES_AT_ONCE):
            x, second = context[:, start : start + _PLACES_AT_ONCE]
            yield self._network.head(backend, x, k, second)[..., 0]
