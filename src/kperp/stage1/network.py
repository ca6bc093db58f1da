"""The kernel network: four hidden layers and a softplus output, symmetrised in x1 and x2."""

import itertools

from kperp.arrays import Tensor
from kperp.config.training import Stage1
from kperp.networks.features import scaled_mass, scaled_x
from kperp.networks.layers import Backend, Layer, Layers

# GeV⁻²; an untrained network then starts near the size of the kernel.
_KERNEL_SCALE = 0.1


def kernel_layers(settings: Stage1) -> Layers:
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


def symmetric_kernel(
    backend: Backend, settings: Stage1, qT: Tensor, x1: Tensor, x2: Tensor, Q: Tensor
) -> Tensor:
    """S = ½ [S_θ(x1, x2) + S_θ(x2, x1)]."""
    direct = ordered_kernel(backend, settings, qT, x1, x2, Q)
    return (direct + ordered_kernel(backend, settings, qT, x2, x1, Q)) * 0.5
