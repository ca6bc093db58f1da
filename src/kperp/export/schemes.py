"""How a fit is put on the grid of one format: all that depends on the kind of fit."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from kperp.analysis.fit import Fit
from kperp.config.export import Export, Format
from kperp.export import metadata
from kperp.export.accuracy import Probe
from kperp.export.evolved import accuracy as evolved_accuracy
from kperp.export.evolved import knots as evolved_knots
from kperp.export.evolved.members import members_on
from kperp.export.knots import Knots, first_k, make_box
from kperp.export.members import Block, Member, on_knots
from kperp.export.refine import member_knots

# The first replicas of an evolved fit stand for all: they place the knots and give the band.
_REFERENCE = 24
# The knots of each block, by the member's number.
Plan = dict[int, list[Knots]]


class Scheme(ABC):
    """`probe` has the accuracy of the members, once the last has been taken."""

    # Whether values are stored with four significant digits, to save room.
    compact: ClassVar[bool] = False
    probe: Probe | evolved_accuracy.Probe

    def __init__(self, fit: Fit, settings: Export, kind: Format) -> None:
        self._fit, self._settings, self._kind = fit, settings, kind

    @abstractmethod
    def physics(self) -> metadata.Physics:
        """What the metadata say of the theory."""

    @abstractmethod
    def knots(self) -> Iterator[tuple[int, list[Knots]]]:
        """Each member's number and knots. The mean comes last."""

    @abstractmethod
    def members(self, plan: Plan) -> Iterator[Member]:
        """The members on those knots, each checked by `probe`."""


class _Unevolved(Scheme):
    """Each member has its own knots, as many as it needs inside the support."""

    probe: Probe

    def __init__(self, fit: Fit, settings: Export, kind: Format) -> None:
        super().__init__(fit, settings, kind)
        self._box = make_box(fit, settings, kind, first_k(fit))
        self.probe = Probe(fit, self._box, kind)

    def physics(self) -> metadata.Physics:
        return metadata.unevolved(self._fit)

    def knots(self) -> Iterator[tuple[int, list[Knots]]]:
        chosen = member_knots(self._fit, self._settings, self._box, self._kind)
        return ((number, [knots]) for number, knots in chosen)

    def members(self, plan: Plan) -> Iterator[Member]:
        for number, truth in self.probe.truth.members():
            [knots] = plan[number]
            values = on_knots(self._fit, knots).member(number).values
            member = Member(number, [Block(knots, values)])
            self.probe.check(member, truth)
            yield member


class _Evolved(Scheme):
    """The members share their knots, so that many can be evaluated at once."""

    compact = True
    probe: evolved_accuracy.Probe

    def __init__(self, fit: Fit, settings: Export, kind: Format) -> None:
        super().__init__(fit, settings, kind)
        reference = fit.part(slice(_REFERENCE), np.float32)
        box = evolved_knots.make_box(fit, settings, kind)
        self._knots = evolved_knots.shared_knots(reference, settings, box, kind)
        self.probe = evolved_accuracy.Probe(reference, box, kind)

    def physics(self) -> metadata.Physics:
        return metadata.evolved(self._fit)

    def knots(self) -> Iterator[tuple[int, list[Knots]]]:
        return ((number, self._knots) for number in (*range(1, len(self._fit) + 1), 0))

    def members(self, plan: Plan) -> Iterator[Member]:
        for number, (*values, truth) in members_on(self._fit, *self._knots, self.probe.lattice):
            member = Member(number, list(map(Block, self._knots, values)))
            self.probe.check(member, truth)
            yield member


def scheme(fit: Fit, settings: Export, kind: Format) -> Scheme:
    """The one that suits this fit."""
    return (_Evolved if fit.config.evolved else _Unevolved)(fit, settings, kind)
