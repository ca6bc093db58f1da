"""Trained profiles and their convolution in NumPy, on finer nodes than training uses."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import j0

from kperp.arrays import Array
from kperp.config.training import Stage2
from kperp.errors import KperpError
from kperp.networks.numpy_backend import NumpyBackend, softplus
from kperp.stage2.network import envelope, head_output, slope_layers
from kperp.theory.bilinear import Form
from kperp.theory.radial import RadialNodes, plane_rule, taper
from kperp.theory.resummed import collins_soper

_NETWORK_NODES = 28
_CONVOLUTION_NODES = 56
_TABLE_NODES = 384
# Bounds the memory of one pass through the network.
_PAIRS_AT_ONCE = 256
# The largest b·k_max of a transform, which takes about one node for each unit of that phase.
_LARGEST_PHASE = 1e4


class Profiles:
    """Evaluates s at fixed (x, Q) pairs, for one replica's weights after another."""

    def __init__(self, settings: Stage2, x: Array, Q: Array) -> None:
        self._settings = settings
        self._layers = slope_layers(settings)
        self._pairs = np.stack([x, Q])[:, :, None, None]
        self.k_max = settings.quadrature.k_max
        nodes = RadialNodes(max(_NETWORK_NODES, settings.quadrature.network_nodes), self.k_max)
        self._network_k = nodes.k[None, :, None]
        knots = np.linspace(0, self.k_max, _TABLE_NODES + 1)
        middles = (knots[1:] + knots[:-1]) / 2
        self._squared_knots = knots**2
        self._to_middles = nodes.basis(middles).T
        self._steps = envelope(middles) * np.diff(knots)
        self._plane_k, self._plane_weights = plane_rule(self.k_max)

    def _heads(self, weights: Array) -> Iterator[Array]:
        backend = NumpyBackend(self._layers, weights)
        pairs, k = self._pairs.astype(weights.dtype), self._network_k.astype(weights.dtype)
        for start in range(0, max(1, pairs.shape[1]), _PAIRS_AT_ONCE):
            x, Q = pairs[:, start : start + _PAIRS_AT_ONCE]
            yield head_output(backend, self._settings, x, k, Q)[..., 0]

    def table(self, weights: Array) -> Array:
        """ln s before the taper, on a fine grid in k: shape (pairs, knots).

        A sum of positive steps, interpolated linearly in k², falls everywhere and is exact for
        a Gaussian.
        """
        steps = softplus(np.concatenate(list(self._heads(weights))) @ self._to_middles)
        table = np.zeros((len(steps), _TABLE_NODES + 1))
        np.cumsum(steps * -self._steps, axis=1, out=table[:, 1:])
        return table - np.log(self.moment(table, 0))[:, None]

    def untapered(self, table: Array, k: Array, pair: Array | None = None) -> Array:
        """At every k for every pair, or at each k for its own `pair`."""
        position = np.interp(k**2, self._squared_knots, np.arange(_TABLE_NODES + 1))
        below = np.minimum(position.astype(int), _TABLE_NODES - 1)
        rows = slice(None) if pair is None else pair
        low, high = table[rows, below], table[rows, below + 1]
        return np.exp(low + (position - below) * (high - low))

    def at(self, table: Array, k: Array, pair: Array | None = None) -> Array:
        """s in GeV⁻², indexed as by `untapered`."""
        return self.untapered(table, k, pair) * taper(k, self.k_max)

    def moment(self, table: Array, power: float) -> Array:
        """⟨kᵖ⟩ = ∫ d²k kᵖ s of each pair, for p > −2."""
        weights = self._plane_weights * self._plane_k**power
        moment = self.at(table, self._plane_k) @ weights
        if power < 0:
            # The rule misses part of the singularity at k = 0, where s is nearly constant.
            exact = 2 * np.pi * self.k_max ** (power + 2) / (power + 2)
            moment += np.exp(table[:, 0]) * (exact - weights.sum())
        return moment


def hankel_rule(k_max: float, b: Array) -> tuple[Array, Array]:
    """Nodes k and weights (k, b) for ∫ d²k e^{ik·b} s(k)."""
    largest = b.max(initial=0)
    if largest > _LARGEST_PHASE / k_max:
        raise KperpError(
            f"b = {largest:g} is too large: the profile's transform is computed up to "
            f"b = {_LARGEST_PHASE / k_max:g} GeV⁻¹, and is negligible long before that"
        )
    k, weights = plane_rule(k_max, b=largest)
    return k, weights[:, None] * j0(k[:, None] * b)


def damping(settings: Stage2, weights: Array, b: Array) -> Array:
    """g_K(b) of one replica's weights, or of each row of them; zero without evolution."""
    if not settings.prior:
        return np.zeros(weights.shape[:-1] + b.shape)
    return collins_soper.damping(settings.prior, weights[..., -collins_soper.MODES :], b)


def distinct_pairs(x: Array, Q: Array) -> tuple[Array, Array, Array]:
    """The distinct x and Q of arrays that broadcast, and each element's index among them."""
    pairs, index = np.unique(x + 1j * Q, return_inverse=True)
    return pairs.real, pairs.imag, index


class Kernels:
    """Evaluates a theory's `form`, for one replica's weights after another."""

    def __init__(self, settings: Stage2, form: Callable[[RadialNodes, None], Form]) -> None:
        self._nodes = RadialNodes(_CONVOLUTION_NODES, settings.quadrature.k_max)
        self._form, self._left_only = form(self._nodes, None), settings.normalise == "left"
        x, Q, self._place = distinct_pairs(*self._form.places.T)
        self._profiles, self._settings = Profiles(settings, x, Q), settings

    def __call__(self, weights: Array) -> Array:
        table = self._profiles.table(weights)[self._place]
        left = self._profiles.untapered(table, self._nodes.k)
        # In this variation the right profile keeps s(0) = 1 in place of unit mass.
        right = left / np.exp(table[:, :1]) if self._left_only else left
        return self._form(left, right, partial(damping, self._settings, weights))
