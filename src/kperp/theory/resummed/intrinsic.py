"""Where the network runs in the evolved theory, and how other x are reached from there.

The intrinsic profile has no Q, so the network's second input is the label of a flavour. Its first
is x′, which spreads the fixed-target range and the four decades below it over a like span.
"""

import numpy as np

from kperp.arrays import Array
from kperp.theory.resummed.quadrature import lagrange

# Beyond these x, where the data end, the profile stays as it is.
_X_RANGE = np.array([1e-4, 0.8])


def network_x(x: Array) -> Array:
    """x′ = 0.3 [(x/0.3) e^{4(x − 0.3)}]^{2/15}."""
    x = np.clip(x, *_X_RANGE)
    return 0.3 * (x / 0.3 * np.exp(4 * (x - 0.3))) ** (2 / 15)


class Places:
    """`count` Chebyshev nodes in ln x′ for each of `labels` flavour labels, counted from 1."""

    def __init__(self, count: int, labels: int) -> None:
        low, high = np.log(network_x(_X_RANGE))
        self._nodes = low + (high - low) * np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2
        self._labels = labels
        second = np.repeat(np.arange(labels) + 1, count)
        self.inputs: Array = np.c_[np.tile(np.exp(self._nodes), labels), second]

    def mixing(self, x: Array, label: Array) -> Array:
        """The weights, along a new last axis, that interpolate from the places."""
        own = label[..., None, None] == np.arange(self._labels)[:, None]
        weights = own * lagrange(self._nodes, np.log(network_x(x)))[..., None, :]
        return np.asarray(weights.reshape(*x.shape, -1))
