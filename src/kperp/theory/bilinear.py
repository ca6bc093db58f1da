"""The form of a theory in k space: a point's kernel is bilinear in the proton's profiles."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.models.choice import PROTON_MODEL
from kperp.models.model import Request
from kperp.models.places import Places

if TYPE_CHECKING:
    from kperp.theory.trainable.bilinear import TrainableBilinear


@dataclass(frozen=True)
class Bilinear:
    """kernel_i = Σ_t Σ_m weights[i, t, m] · s(left_t)ᵀ matrices[m] s(right_t).

    t runs over the terms of point i's panel, and s is a profile's values at the radial nodes.
    Each side of a term is a fixed mixture of the profiles at the places that its panel reads, so
    that the Model runs at few places. Training derives the Jacobian from this.
    """

    places: Array  # (places, 2): the x and Q at which the Model runs
    reads: Array  # (panels, read): indices of places
    mixing: Array  # (panels, 2, terms, read): the left sides, then the right ones
    matrices: Array  # (modes, radial nodes, radial nodes), symmetric
    panel: Array  # (points,)
    weights: Array  # (points, terms, modes)

    @property
    def requests(self) -> Mapping[str, Request]:
        on_right = np.isin(range(len(self.places)), self.reads[self.mixing[:, 1].any(axis=1)])
        return {PROTON_MODEL: Request(Places.at(*self.places.T), on_right=on_right)}

    def __call__(self, values: Mapping[str, Array]) -> Array:
        read = values[PROTON_MODEL][self.reads]
        left, right = self.mixing[:, 0] @ read, self.mixing[:, 1] @ read
        kernel = np.zeros(len(self.panel))
        for matrix, weights in zip(self.matrices, self.weights.transpose(2, 0, 1), strict=True):
            points = np.flatnonzero(weights.any(axis=1))
            panels, index = np.unique(self.panel[points], return_inverse=True)
            terms = np.sum(left[panels] @ matrix * right[panels], axis=-1)
            kernel[points] += np.sum(weights[points] * terms[index], axis=1)
        # Far in the tail, interpolation error can take a vanishing kernel just below zero.
        return np.maximum(kernel, 0)

    def trainable(self) -> "TrainableBilinear":
        from kperp.theory.trainable.bilinear import TrainableBilinear

        return TrainableBilinear(self)


def one_term(x1: Array, x2: Array, Q: Array, matrices: Array, weights: Array) -> Bilinear:
    """The form in which a point has the profiles of its own x1 and x2; `weights` is (points, m)."""
    # In the order of first appearance, with all x1 before all x2.
    panel, distinct = pd.MultiIndex.from_arrays([x1, x2, Q]).factorize()
    x1, x2, Q = distinct.to_frame().to_numpy(float).T
    places, reads = np.c_[np.r_[x1, x2], np.r_[Q, Q]], np.arange(2 * len(Q)).reshape(2, -1).T
    mixing = np.broadcast_to(np.eye(2)[:, None], (len(Q), 2, 1, 2))
    return Bilinear(places, reads, mixing, matrices, panel, weights[:, None])
