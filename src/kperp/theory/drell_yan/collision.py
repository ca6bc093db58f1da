"""Which hadrons a panel collides, and which of their partons annihilate."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from kperp.arrays import Array
from kperp.data.targets import target
from kperp.pdf.nuclear import HEAVIEST_FREE
from kperp.theory.distribution import PDF, PROTON
from kperp.theory.drell_yan.point import Point
from kperp.theory.nucleus.isospin import NUCLEAR, nucleon_partons
from kperp.theory.pion.distribution import PION_SET, PIONS
from kperp.theory.proton.labels import label_of
from kperp.theory.resummed.matching import QUARKS

BEAMS = ("proton", "antiproton", *PIONS)
# These beams are the charge conjugates of the hadron that their collinear set describes.
_CONJUGATES = ("antiproton", "pi+")


class Constituent(NamedTuple):
    """The nucleons of a target that belong to one kind of nucleus."""

    hadron: str  # the name of their Distribution; free nucleons have the proton's
    share: float  # of all the target's nucleons
    z_over_a: float
    A: int = 1


@dataclass(frozen=True)
class Collision:
    """A beam and a target.

    Attributes:
        beam: The name of the beam's Distribution. An antiproton has the proton's.
        conjugate: Whether the beam's quarks are the antiquarks of its collinear set.
        target: The name of the target's Distribution. Free nucleons have the proton's.
        constituents: What the target is made of.
    """

    beam: str
    conjugate: bool
    target: str
    constituents: tuple[Constituent, ...]

    @classmethod
    def of(cls, panel: Point, nuclei: bool) -> Self:
        """That of a panel. Without `nuclei`, its target is free nucleons with its `z_over_a`."""
        beam, conjugate = panel.beam if panel.beam in PIONS else PROTON, panel.beam in _CONJUGATES
        parts = target(panel.target).nuclei if nuclei and panel.target else []
        if all(part.A <= HEAVIEST_FREE for part in parts):
            return cls(beam, conjugate, PROTON, (Constituent(PROTON, 1.0, panel.z_over_a),))
        constituents = tuple(
            Constituent(symbol if A > HEAVIEST_FREE else PROTON, share, Z / A, A)
            for symbol, A, Z, share in parts
        )
        return cls(beam, conjugate, panel.target, constituents)

    @property
    def beam_set(self) -> str:
        """The name of the collinear set that holds the beam's partons."""
        return PDF if self.beam == PROTON else PION_SET

    @property
    def collinear_sets(self) -> set[str]:
        """The names of all collinear sets on which the cross-section depends."""
        return {PDF, self.beam_set} | ({NUCLEAR} if self.target != PROTON else set())

    @property
    def annihilated(self) -> list[int]:
        """The target's flavour that meets each of QUARKS in the beam's collinear set."""
        return [quark if self.conjugate else -quark for quark in QUARKS]

    def partners(self, constituent: Constituent) -> Array:
        """The share with which the proton's parton j annihilates the beam's parton i, as a matrix.

        Both indices run over QUARKS. The neutrons of the target exchange u and d in j.
        """
        shares = [nucleon_partons(pid, constituent.z_over_a) for pid in self.annihilated]
        return constituent.share * np.array([[of.get(j, 0.0) for j in QUARKS] for of in shares])

    def labels(self) -> tuple[Array, Array]:
        """The label of each of QUARKS in the beam, and in the target. A pion has only one."""
        of_proton = np.array([label_of(quark) for quark in QUARKS])
        return of_proton * (self.beam == PROTON), of_proton

    def label_pairs(self) -> list[tuple[int, int]]:
        """The labels, in the beam and in the target, of all partons that annihilate."""
        beam, nucleon = self.labels()
        meeting = np.argwhere(np.sum([self.partners(part) for part in self.constituents], axis=0))
        return sorted({(int(beam[i]), int(nucleon[j])) for i, j in meeting})
