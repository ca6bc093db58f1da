"""The kernel network: four hidden layers and a softplus output, symmetrised in x1 and x2."""

import itertools
from collections.abc import Iterator

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage1
from kperp.networks.features import scaled_mass, scaled_x
from kperp.networks.layers import Backend, Layer, Layers, glorot, unpack
from kperp.networks.stacked_backend import StackedBackend

# GeV⁻²; an untrained network then starts near the size of the kernel.
_KERNEL_SCALE = 0.1
# With Glorot's gain of 1 the network starts almost linear, and stalls before it has learnt.
_INPUT_GAIN = 4.0


def kernel_layers(settings: Stage1) -> Layers:
    """Dense layers from (qT, x1, x2, Q) to one output."""
    sizes = itertools.pairwise((4, *settings.widths))
    hidden = (Layer(f"hidden_{depth}", *size) for depth, size in enumerate(sizes))
    return (*hidden, Layer("output", settings.widths[-1], 1))


def ordered_kernel(
    backend: Backend, settings: Stage1, qT: Tensor, x1: Tensor, x2: Tensor, Q: Tensor
) -> Tensor:
    """S_θ for one ordering of the beams. Inputs share a shape, whose last axis has length 1."""
    hidden = backend.concatenate(
        [qT * 2.0 - 2.0, scaled_x(backend, x1), scaled_x(backend, x2), scaled_mass(backend, Q)]
    )
    for depth in range(len(settings.widths)):
        hidden = backend.apply(settings.activation, backend.dense(f"hidden_{depth}", hidden))
    return backend.apply("softplus", backend.dense("output", hidden)) * _KERNEL_SCALE


def by_outputs(
    backend: StackedBackend, settings: Stage1, by_kernel: Tensor
) -> Iterator[tuple[str, Tensor]]:
    """Each layer's name and the derivative by its output, from the last layer to the first.

    `backend` has computed `ordered_kernel`, and `by_kernel` is the derivative by that.
    """
    reader = "output"
    by_output = by_kernel * _KERNEL_SCALE * backend.slope(reader, "softplus")
    yield reader, by_output
    for depth in reversed(range(len(settings.widths))):
        name = f"hidden_{depth}"
        by_output = backend.back(reader, by_output) * backend.slope(name, settings.activation)
        yield (reader := name), by_output


def symmetric_kernel(
    backend: Backend, settings: Stage1, qT: Tensor, x1: Tensor, x2: Tensor, Q: Tensor
) -> Tensor:
    """S = ½ [S_θ(x1, x2) + S_θ(x2, x1)]."""
    direct = ordered_kernel(backend, settings, qT, x1, x2, Q)
    return (direct + ordered_kernel(backend, settings, qT, x2, x1, Q)) * 0.5


def initial_weights(settings: Stage1, rng: np.random.Generator) -> Array:
    """Glorot weights, with a larger gain and random biases in the first layer."""
    layers = kernel_layers(settings)
    weights = glorot(layers, rng)
    kernel, bias = unpack(layers, weights)["hidden_0"]
    kernel *= _INPUT_GAIN
    bias += rng.normal(0, 0.1 * _INPUT_GAIN, bias.shape)
    return weights
