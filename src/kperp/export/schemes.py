"""How a hadron's TMDs are put on the grid of one format. Each scheme says what it requires."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from kperp.arrays import Array
from kperp.config.export import Export, Format
from kperp.export import shared_accuracy, shared_knots
from kperp.export.accuracy import Probe
from kperp.export.interpolation import CENTRED, stored_weights
from kperp.export.knots import Knots, first_k, make_box
from kperp.export.members import Block, Member, on_knots
from kperp.export.refine import member_knots
from kperp.export.shared_members import batch_size, members_on
from kperp.export.subject import Subject
from kperp.features import FACTORISED_TMDS, Features, meets

# With shared knots the first replicas stand for all: they place the knots.
_REFERENCE = 24
# The knots of each block, by the member's number.
Plan = dict[int, list[Knots]]


class Scheme(ABC):
    """A way to choose the knots of a set's members, and to check the members on them.

    Attributes:
        requires: What the hadron's Distribution must provide.
        compact: Whether values are stored with four significant digits, to save room.
        batch: How many members are evaluated together.
        shift_bound: What is asked of the total band's shifts between the knots.
        probe: Has the accuracy of the members, once the last has been taken.
    """

    requires: ClassVar[Features] = frozenset()
    compact: ClassVar[bool] = False
    batch = 1
    shift_bound = shared_accuracy.Bound(multiple=1, share=0)
    probe: Probe | shared_accuracy.Probe

    def __init__(self, subject: Subject, settings: Export, kind: Format) -> None:
        self.subject, self._settings, self.kind = subject, settings, kind

    @abstractmethod
    def knots(self) -> Iterator[tuple[int, list[Knots]]]:
        """Each member's number and knots. The mean comes last."""

    @abstractmethod
    def members(self, plan: Plan) -> Iterator[Member]:
        """The members on those knots, each checked by `probe`."""

    def stored(self, knots: Knots, values: Array) -> Array:
        """What a grid holds for a function with these values, of shape (..., x, Q, transverse)."""
        return values


class _OwnKnots(Scheme):
    """Each member has its own knots, as many as it needs inside the support."""

    requires = frozenset({FACTORISED_TMDS})
    probe: Probe

    def __init__(self, subject: Subject, settings: Export, kind: Format) -> None:
        super().__init__(subject, settings, kind)
        self._box = make_box(subject, settings, kind, first_k(subject))
        self.probe = Probe(subject, self._box, kind)

    def knots(self) -> Iterator[tuple[int, list[Knots]]]:
        chosen = member_knots(self.subject, self._settings, self._box, self.kind)
        return ((number, [knots]) for number, knots in chosen)

    def members(self, plan: Plan) -> Iterator[Member]:
        for number, truth in self.probe.truth.members():
            [knots] = plan[number]
            values = on_knots(self.subject, knots).member(number).values
            member = Member(number, [Block(knots, values)])
            self.probe.check(member, truth)
            yield member


class _SharedKnots(Scheme):
    """The members share their knots, so that many can be evaluated at once."""

    compact = True
    probe: shared_accuracy.Probe

    def __init__(self, subject: Subject, settings: Export, kind: Format) -> None:
        super().__init__(subject, settings, kind)
        reference = subject.part(slice(_REFERENCE))
        self._box = box = shared_knots.make_box(subject, settings, kind)
        self._knots = shared_knots.shared_knots(reference, settings, box, kind)
        self.probe = shared_accuracy.Probe(subject, box, kind)
        self.batch = batch_size(subject, *self._knots)
        self.shift_bound = shared_accuracy.BOUNDS[kind]

    def knots(self) -> Iterator[tuple[int, list[Knots]]]:
        return ((number, self._knots) for number in (*range(1, len(self.subject) + 1), 0))

    def members(self, plan: Plan) -> Iterator[Member]:
        members = (
            Member(number, list(map(Block, self._knots, map(self.stored, self._knots, values))))
            for number, values in members_on(self.subject, *self._knots)
        )
        return self.probe.checked(members, self._knots)

    def stored(self, knots: Knots, values: Array) -> Array:
        if self.kind not in CENTRED:
            return values
        in_x, in_Q, in_k = (
            stored_weights(self.kind, index, knots.axes[index], axis.kinks)
            for index, axis in enumerate(self._box.axes)
        )
        at_x = in_x @ values.reshape(*values.shape[:-2], -1)
        return np.asarray(in_Q @ at_x.reshape(values.shape) @ in_k.T)


_SCHEMES = (_OwnKnots, _SharedKnots)


def scheme(subject: Subject, settings: Export, kind: Format) -> Scheme:
    """The first scheme whose requirements the hadron's Distribution meets."""
    suited = next(each for each in _SCHEMES if meets(subject.distribution.provides, each.requires))
    return suited(subject, settings, kind)
