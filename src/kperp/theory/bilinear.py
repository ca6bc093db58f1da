"""The forms of a theory: a point's kernel is bilinear in the profiles."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kperp.arrays import Array


@dataclass(frozen=True)
class Bilinear:
    """kernel_i = Σ_t Σ_m weights[i, t, m] · s(left_t)ᵀ matrices[m] s(right_t).

    t runs over the terms of point i's panel, and s is a profile's values at the radial nodes.
    Each side of a term is a fixed mixture of the profiles at the places that its panel reads, so
    that the network runs at few places. Training derives the Jacobian from this.
    """

    places: Array  # (places, 2): the x and Q at which the network runs
    reads: Array  # (panels, read): indices of places
    mixing: Array  # (panels, 2, terms, read): the left sides, then the right ones
    matrices: Array  # (modes, radial nodes, radial nodes), symmetric
    panel: Array  # (points,)
    weights: Array  # (points, terms, modes)

    def __call__(self, left: Array, right: Array, damping: Any = None) -> Array:
        """The kernels, from the profiles (places, radial nodes) that each side is to use."""
        left = self.mixing[:, 0] @ left[self.reads]
        right = self.mixing[:, 1] @ right[self.reads]
        kernel = np.zeros(len(self.panel))
        for matrix, weights in zip(self.matrices, self.weights.transpose(2, 0, 1), strict=True):
            points = np.flatnonzero(weights.any(axis=1))
            panels, index = np.unique(self.panel[points], return_inverse=True)
            terms = np.sum(left[panels] @ matrix * right[panels], axis=-1)
            kernel[points] += np.sum(weights[points] * terms[index], axis=1)
        # Far in the tail, interpolation error can take a vanishing kernel just below zero.
        return np.maximum(kernel, 0)


@dataclass(frozen=True)
class Tabulated:
    """The form of a theory that is diagonal in b, which saves the matrices:

        kernel_i = Σ_t Σ_b weights[i, t, b] · s̃(left, b) s̃(right, b) exp(−rate · g_K(b))

    with the sides and the rate of the term `terms[i, t]`, and s̃ = s @ `transform`.
    """

    places: Array  # (places, 2): the network's inputs
    mixing: Array  # (2, terms, places): the left sides, then the right ones
    transform: Array  # (radial nodes, b)
    b: Array
    rates: Array  # (terms,)
    terms: Array  # (points, terms of the widest panel)
    weights: Array  # (points, terms of the widest panel, b)

    def __call__(self, left: Array, right: Array, damping: Callable[[Array], Array]) -> Array:
        """As for `Bilinear`; `damping` is g_K."""
        sides = self.mixing @ (np.stack([left, right]) @ self.transform)
        learned = sides[0] * sides[1] * np.exp(-self.rates[:, None] * damping(self.b))
        return np.asarray(np.einsum("itb,itb->i", self.weights, learned[self.terms]))


Form = Bilinear | Tabulated


def one_term(x1: Array, x2: Array, Q: Array, matrices: Array, weights: Array) -> Bilinear:
    """The form in which a point has the profiles of its own x1 and x2; `weights` is (points, m)."""
    # In the order of first appearance, with all x1 before all x2.
    panel, found = pd.MultiIndex.from_arrays([x1, x2, Q]).factorize()
    x1, x2, Q = found.to_frame().to_numpy(float).T
    places, reads = np.c_[np.r_[x1, x2], np.r_[Q, Q]], np.arange(2 * len(Q)).reshape(2, -1).T
    mixing = np.broadcast_to(np.eye(2)[:, None], (len(Q), 2, 1, 2))
    return Bilinear(places, reads, mixing, matrices, panel, weights[:, None])
