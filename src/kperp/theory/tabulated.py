"""The form of a theory in b space, where a convolution is a product."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kperp.arrays import Array
from kperp.models.model import Request
from kperp.models.places import Places

if TYPE_CHECKING:
    from kperp.theory.trainable.tabulated import TrainableTabulated


class Sides(NamedTuple):
    """The profiles that a form reads from one Model, each interpolated from a few places."""

    places: Places  # by ascending label, with as many for each
    mixing: Array  # (sides, places); a side reads the places of one label


@dataclass(frozen=True)
class Tabulated:
    """kernel_i = Σ_t Σ_b weights[i, t, b] · s̃(left, b) s̃(right, b) exp(−Σ_c rate_c g_c(b)).

    The two sides and the rates are those of the term `terms[i, t]`. Each g_c is a curve, such as
    g_K.
    """

    b: Array  # in GeV⁻¹
    sides: Mapping[str, Sides]  # by the name of the profile's Model
    pairs: Array  # (2, terms): each term's left and right side, counted through all `sides`
    rates: Mapping[str, Array]  # (terms,), by the name of the curve's Model
    terms: Array  # (points, terms of the widest panel)
    weights: Array  # (points, terms of the widest panel, b)

    @property
    def requests(self) -> Mapping[str, Request]:
        profiles = {name: Request(sides.places, self.b) for name, sides in self.sides.items()}
        return profiles | {name: Request(b=self.b) for name in self.rates}

    def __call__(self, values: Mapping[str, Array]) -> Array:
        mixed = np.concatenate([sides.mixing @ values[name] for name, sides in self.sides.items()])
        exponent = sum(rates[:, None] * values[name] for name, rates in self.rates.items())
        learned = mixed[self.pairs[0]] * mixed[self.pairs[1]] * np.exp(-exponent)
        return np.asarray(np.einsum("itb,itb->i", self.weights, learned[self.terms]))

    def trainable(self) -> "TrainableTabulated":
        from kperp.theory.trainable.tabulated import TrainableTabulated

        return TrainableTabulated(self)
