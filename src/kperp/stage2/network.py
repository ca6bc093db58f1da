"""The FiLM network for the logarithmic slope λ = −d ln s / dk."""

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage2
from kperp.networks.features import scaled_mass, scaled_x
from kperp.networks.layers import Backend, Layer, Layers, glorot, unpack
from kperp.theory.resummed.collins_soper import MODES
from kperp.theory.resummed.nodes import LABELS

# Names all that turns stored weights into a profile: the layers, the scalings of their inputs,
# the envelope and the taper. A change to any needs a new number, and a migration.
NETWORK_VERSION = 1

_WIDTH = 64
_CONTEXT = 32
_BLOCKS = 4


def _gate_width(settings: Stage2) -> int:
    return 1 if settings.gates == "scalar" else _WIDTH


def slope_layers(settings: Stage2) -> Layers:
    return (
        Layer("embedding", 4, _WIDTH),
        Layer("context_0", 1 + (len(LABELS) if settings.prior else 1), _CONTEXT),
        Layer("context_1", _CONTEXT, _CONTEXT),
        Layer("gates", _CONTEXT, 2 * _BLOCKS * _gate_width(settings)),
        *(Layer(f"block_{n}_{end}", _WIDTH, _WIDTH) for n in range(_BLOCKS) for end in "ab"),
        Layer("head", _WIDTH, 1),
        # Not part of the network: the parameters of g_K, which train and are stored with it.
        *([Layer("collins_soper", MODES - 1, 1)] if settings.prior else []),
    )


def _one_hot(backend: Backend, label: Tensor) -> list[Tensor]:
    """The evolved theory's second input is a flavour's label, from 1."""
    return [backend.apply("relu", 0.5 - 0.5 * (label - n - 1) ** 2) for n in range(len(LABELS))]


def head_output(backend: Backend, settings: Stage2, x: Tensor, k: Tensor, Q: Tensor) -> Tensor:
    """The output before its softplus. Inputs end in an axis of length 1; k broadcasts with x, Q."""
    radial = [
        k * 0.5 - 0.5,
        k * k * 0.05,
        backend.apply("sqrt", k + 1e-8) * 0.5 - 0.5,
        backend.apply("log1p", k) - 0.7,
    ]
    hidden = backend.apply("tanh", backend.dense("embedding", backend.concatenate(radial)))
    second = _one_hot(backend, Q) if settings.prior else [scaled_mass(backend, Q)]
    context = backend.concatenate([scaled_x(backend, x), *second])
    for name in ("context_0", "context_1"):
        context = backend.apply(settings.context_activation, backend.dense(name, context))
    gates = backend.dense("gates", context)
    width = _gate_width(settings)
    gains = backend.apply("softplus", gates[..., : _BLOCKS * width])
    shifts = backend.apply("tanh", gates[..., _BLOCKS * width :])
    for n in range(_BLOCKS):
        own = slice(n * width, (n + 1) * width)
        inner = backend.apply("tanh", backend.dense(f"block_{n}_a", hidden))
        inner = inner * gains[..., own] + shifts[..., own]
        hidden = backend.apply("tanh", backend.dense(f"block_{n}_b", inner) + hidden)
    return backend.dense("head", hidden)


def envelope(k: Tensor) -> Tensor:
    """λ / softplus(head), in GeV⁻¹.

    It vanishes at k = 0, where a finite λ would give s a cusp that the data hardly see. With a
    constant head the profile has a Gaussian core and an exponential tail.
    """
    return k * 5.0 / (k * k + 1.0) ** 0.5


def slope(backend: Backend, settings: Stage2, x: Tensor, k: Tensor, Q: Tensor) -> Tensor:
    """λ(x, k, Q), so that s ∝ exp(−∫₀ᵏ λ)."""
    return envelope(k) * backend.apply("softplus", head_output(backend, settings, x, k, Q))


def initial_weights(settings: Stage2, rng: np.random.Generator) -> Array:
    """A random start whose head varies by about `initial_spread` from replica to replica.

    The parameters of g_K start at zero.
    """
    layers = slope_layers(settings)
    weights = glorot(layers, rng)
    parts = unpack(layers, weights)
    # The context then bends across the data's range, as the gates need it to.
    kernel, bias = parts["context_0"]
    kernel *= 2 if settings.prior else 3
    bias += rng.normal(size=bias.shape)
    kernel, _ = parts["gates"]
    kernel *= 0.4
    kernel, bias = parts["head"]
    kernel *= 3 * settings.initial_spread
    bias += rng.normal(0, settings.initial_spread)
    if settings.prior:
        bias += settings.prior.mean
        weights[-MODES:] = 0
    return weights
