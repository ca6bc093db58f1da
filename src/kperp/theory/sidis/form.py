"""The form of multiplicities, which keeps the learned factor as a product.

Written out as a `Tabulated` form, a panel of h± has 264 terms. But its two profiles are needed at
few x and z, and all of its terms depend on b in nearly the same few ways, the modes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from kperp.arrays import Array
from kperp.models.collins_soper import KERNEL_MODEL
from kperp.models.model import Request
from kperp.models.places import Places
from kperp.numerics.b_grid import b_grid
from kperp.theory.resummed.distribution import EvolvedDistribution

if TYPE_CHECKING:
    from kperp.theory.sidis.trainable import TrainableProduct

# Below the reference scale the rate of g_K is negative. At large b, where no data hold g_K, the
# factor could then lift the profiles' rounding errors above the whole integral. So its logarithm
# ends here.
LARGEST_EXPONENT = 2.0


def damping(rates: Array, g_K: Array) -> Array:
    """exp(−rate · g_K) of both legs together, for arguments that broadcast."""
    return np.exp(np.minimum(-rates * g_K, LARGEST_EXPONENT))


class Leg(NamedTuple):
    """One of the two profiles, at each panel's nodes in its momentum fraction.

    Attributes:
        model: The name of its Model.
        places: Where that is evaluated: by ascending label, and alike for each.
        fractions: x or z, of shape (panels, nodes).
        mixing: The weights (panels, nodes, places) that interpolate within any label.
    """

    model: str
    places: Places
    fractions: Array
    mixing: Array

    @classmethod
    def of(cls, distribution: EvolvedDistribution, fractions: Array, fine: bool) -> Self:
        """On the places for results if `fine`, or else on those for training."""
        domain = distribution.domain if fine else distribution.training_domain
        mixing = domain.mixing(domain.places(fractions, np.ones_like(fractions), 0))
        of_label = mixing[..., domain.grid.label == 0]
        return cls(distribution.profile_model, domain.grid, fractions, of_label)

    def interpolated(self, values: Array) -> Array:
        """From the Model's values (places, b) to (panels, nodes, labels, b)."""
        by_label = values.reshape(-1, self.mixing.shape[-1], values.shape[-1])
        return np.tensordot(self.mixing, by_label, (-1, 1))


@dataclass(frozen=True)
class Product:
    """kernel_i = Σ weights[i, z, Q, m, b] exp(−rate_Q g_K(b)) couplings[z, Q, m, l, x, k] d̃ s̃.

    s̃ has the node x and the label k, and d̃ the node z and the label l. All but the weights are
    those of the point's panel. The sum runs over every index but i.
    """

    proton: Leg
    fragmentation: Leg
    rates: Array  # (panels, Q)
    couplings: Array  # (panels, z, Q, modes, l, x, k)
    panel: Array  # (points,)
    weights: Array  # (points, z, Q, modes, b)

    @property
    def requests(self) -> Mapping[str, Request]:
        b, legs = b_grid(), (self.proton, self.fragmentation)
        return {leg.model: Request(leg.places, b) for leg in legs} | {KERNEL_MODEL: Request(b=b)}

    def __call__(self, values: Mapping[str, Array]) -> Array:
        s, d = (leg.interpolated(values[leg.model]) for leg in (self.proton, self.fragmentation))
        return self.kernels(s, d, values[KERNEL_MODEL][0])

    def kernels(self, s: Array, d: Array, g_K: Array) -> Array:
        """From both profiles as `Leg.interpolated` gives them, and g_K on `b_grid()`."""
        panels, *by_mode, _, _ = self.couplings.shape
        flat = self.couplings.reshape(panels, np.prod(by_mode), -1)
        with_s = (flat @ s.reshape(panels, -1, len(g_K))).reshape(panels, *by_mode, -1)
        learned = np.einsum("pzqmlb,pzlb->pzqmb", with_s, d)
        learned *= damping(self.rates[:, None, :, None, None], g_K)
        return np.asarray(np.einsum("izqmb,izqmb->i", self.weights, learned[self.panel]))

    def trainable(self) -> "TrainableProduct":
        from kperp.theory.sidis.trainable import TrainableProduct

        return TrainableProduct(self)
