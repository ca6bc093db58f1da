"""The learned profile d(z, P) of the TMD FFs: its classes of partons, its inputs and its Model.

P is the hadron's transverse momentum about the quark. The network is the proton's, in the variable
k = 2P, since fragmentation is narrower. The transform d̃(z, b) = ∫ d²P d J0(bP/z) is then that of
the network's profile at b/(2z).
"""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array
from kperp.features import Features
from kperp.models.collins_soper import REFERENCE_SCALE
from kperp.models.film import FilmNetwork
from kperp.models.places import Domain, Places
from kperp.numerics.quadrature import chebyshev_nodes, lagrange
from kperp.pdf.fragmentation import LOWEST_Z

LABELS = ("pion favoured", "pion unfavoured", "u to K+", "sbar to K+", "kaon unfavoured", "other")
# For each species of positive hadron: the labels of its valence quarks, and that of all others.
_VALENCE = {"pion": ({2: 0, -1: 0}, 1), "kaon": ({2: 2, -3: 3}, 4), "other": ({}, 5)}


def label_of(species: str, charge: int, pid: int) -> int:
    """The index in LABELS of the quark with this PDG id, as it fragments into such a hadron."""
    valence, other = _VALENCE[species]
    return valence.get(charge * pid, other)


class FragmentationDomain(Domain):
    """`count` Chebyshev nodes in ln z for each label. The profile has no Q."""

    labels = LABELS

    def __init__(self, count: int) -> None:
        self._nodes = chebyshev_nodes(np.log(LOWEST_Z), 0, count)
        z, label = np.tile(np.exp(self._nodes), len(LABELS)), np.arange(len(LABELS)).repeat(count)
        self.grid = self.places(z, z, label)

    def places(self, x: Array, Q: Array, label: ArrayLike) -> Places:
        # The coordinate spreads 0.2 < z < 0.8 over about as many of the prior's correlation
        # lengths as the proton's spreads the x of fixed targets.
        coordinate = 0.3 * (x / 0.4) ** 0.4
        return Places.at(x, np.full(np.shape(Q), REFERENCE_SCALE), label, coordinate, 1 / (2 * x))

    def mixing(self, places: Places) -> Array:
        of_label = places.label[..., None, None] == np.arange(len(LABELS))[:, None]
        weights = of_label * lagrange(self._nodes, np.log(places.x))[..., None, :]
        return np.asarray(weights.reshape(*places.x.shape, len(self.grid)))


class FragmentationNetwork(FilmNetwork):
    """It serves even where `stage2.model` replaces the proton's network by a formula."""

    provides: ClassVar[Features] = frozenset()
