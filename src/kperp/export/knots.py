"""The three axes of a grid: their ranges, and the spacing of knots where a fit is smooth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kperp.arrays import Array
from kperp.config.export import Export, Format
from kperp.export.subject import Subject
from kperp.pdf.nodes import x_variable

Range = tuple[float, float]
Variable = Callable[[Array], Array]

# In ln x + 10 x, in ln Q, and in the format's own transverse variable.
# NeoPDF interpolates cubically, and PDFxTMD linearly. TMDlib moves along Q at fixed k/Q,
# which takes it down the profile's tail.
_STEPS = {"neopdf": (0.2, 0.12, 0.55), "lhagrid": (0.1, 0.13, 0.15), "tmdlib": (0.2, 0.06, 0.07)}
# GeV; the first knot in k is the largest of these whose disc holds at most `_LOST_MASS`.
_FIRST_K = (0.01, 0.007, 0.005, 0.003, 0.002, 0.001)
_LOST_MASS = 1e-3
_DENSE = 4096
# A piece of an axis whose ends have a smaller ratio has no room for knots of six digits.
_CLEAR = 1.001


@dataclass(frozen=True)
class Knots:
    """The three axes of a lattice, with Q in GeV."""

    x: Array
    Q: Array
    transverse: Array  # k in GeV, or k/Q where `scaled`
    scaled: bool

    @property
    def axes(self) -> tuple[Array, Array, Array]:
        return self.x, self.Q, self.transverse

    @property
    def size(self) -> int:
        return len(self.x) * len(self.Q) * len(self.transverse)

    @property
    def k(self) -> Array:
        """In GeV, of shape (Q, transverse)."""
        return self.k_at(self.Q, self.transverse)

    def k_at(self, Q: Array, transverse: Array) -> Array:
        return np.outer(Q if self.scaled else np.ones_like(Q), transverse)


class Axis(NamedTuple):
    """Knots lie between `ends`, at most `step` apart in an increasing `variable`.

    Each of the `kinks` that lies between the ends, and clear of them, is a knot too.
    """

    variable: Variable
    ends: Range
    step: float
    kinks: tuple[float, ...] = ()

    @property
    def breaks(self) -> list[float]:
        """The ends of the pieces in which F is smooth."""
        low, high = self.ends
        inside = (kink for kink in self.kinks if _CLEAR * low < kink < high / _CLEAR)
        return [low, *sorted(inside), high]

    def even(self, count: int) -> Array:
        return self._at(self.positions(count))

    def positions(self, count: int) -> Array:
        """Even steps in the variable, from end to end."""
        first, last = self.variable(np.array(self.ends))
        return np.asarray(np.linspace(first, last, count))

    def knots(self, crowding: Array) -> Array:
        """`crowding` multiplies the knots in each of its equal parts of the axis."""
        pieces = zip(pairwise(self.breaks), self._pieces(crowding), strict=True)
        # Neighbours share a knot, and those of a crowded piece can round to the same number.
        return np.unique(np.concatenate([self._replace(ends=ends)._at(at) for ends, at in pieces]))

    def count(self, crowding: Array) -> int:
        """How many `knots` there are at most, without the work of finding them."""
        return 1 + sum(len(positions) - 1 for positions in self._pieces(crowding))

    def _pieces(self, crowding: Array) -> Iterator[Array]:
        """The positions of the knots from each break to the next."""
        edges = self.positions(len(crowding) + 1)
        cells = np.r_[0, np.cumsum(crowding * np.diff(edges) / self.step)]
        marks = np.interp(self.variable(np.array(self.breaks)), edges, cells)
        # A cubic needs four knots.
        least = 3 if len(marks) == 2 else 2
        for first, last in pairwise(marks):
            count = max(least, int(np.ceil(last - first))) + 1
            yield np.interp(np.linspace(first, last, count), cells, edges)

    def _at(self, positions: Array) -> Array:
        dense = np.geomspace(*self.ends, _DENSE)
        exact = np.interp(positions, self.variable(dense), dense)
        # Short numbers keep the files readable; values are computed at the rounded knots.
        return np.r_[self.ends[0], [_short(knot) for knot in exact[1:-1]], self.ends[1]]


class Box(NamedTuple):
    """What all members of a set share."""

    axes: tuple[Axis, Axis, Axis]
    scaled: bool

    def lattice(self, count: int) -> Knots:
        x, Q, transverse = (axis.even(count) for axis in self.axes)
        return Knots(x, Q, transverse, self.scaled)

    def knots(self, crowding: Array) -> Knots:
        """`crowding` has a row for each axis."""
        x, Q, transverse = (axis.knots(row) for axis, row in zip(self.axes, crowding, strict=True))
        return Knots(x, Q, transverse, self.scaled)


def make_box(subject: Subject, settings: Export, kind: Format, first_k: float) -> Box:
    """The axes for members with their own knots: over the support, and from `first_k` in GeV."""
    x_step, Q_step, k_step = _STEPS[kind]
    pdf, k_max = subject.pdfs.table, subject.replicas.stage2.quadrature.k_max
    x_range = settings.x_range or within(subject.support.outline[:, 0], pdf.x_range)
    Q_range = settings.Q_range or within(subject.support.outline[:, 1], pdf.Q_range)
    x = _guarded(Axis(x_variable, x_range, x_step), pdf.x_range)
    Q = _guarded(Axis(np.log, Q_range, Q_step), pdf.Q_range)
    if kind == "tmdlib":
        # Logarithmic, since one ratio serves every Q, but for the flat core.
        ends = _short(first_k / Q.ends[1]), _short(k_max / Q.ends[0])
        return Box((x, Q, Axis(lambda ratio: np.log(ratio + 0.02), ends, k_step)), scaled=True)
    # Logarithmic like the readers in the core, and linear in the exponential tail. Beyond a few
    # GeV little is left that would repay more knots.
    slope = 24.0 if kind == "neopdf" else 10.0
    k = Axis(lambda k: np.log(k) + slope * np.arctan(k / 4), (first_k, k_max), k_step)
    return Box((x, Q, k), scaled=False)


def first_k(subject: Subject) -> float:
    """In GeV: small enough that the grid holds the mass of the narrowest supported profile."""
    outline = subject.support.outline
    x, Q = np.meshgrid(*np.geomspace(outline.min(axis=0), outline.max(axis=0), 17).T)
    inside = subject.support(x, 0, Q)
    x, Q = np.r_[outline, np.c_[x[inside], Q[inside]]].T
    peak = subject.profile(np.minimum(x, 1), 0, Q).max()
    return next((k for k in _FIRST_K if np.pi * k**2 * peak <= _LOST_MASS), _FIRST_K[-1])


def within(support: Array, table: Range) -> Range:
    """The part of the span of `support` that lies in the range of a table."""
    return max(support.min(), table[0]), min(support.max(), table[1])


def _guarded(axis: Axis, limits: Range) -> Axis:
    """A step longer at both ends where it can be: cubics are poor in their last cell."""
    dense = np.geomspace(*limits, _DENSE)
    wider = axis.variable(np.array(axis.ends)) + np.array([-axis.step, axis.step])
    ends = [_short(end) for end in np.interp(wider, axis.variable(dense), dense)]
    low, high = np.clip(ends, *limits).tolist()
    return axis._replace(ends=(low, high))


def _short(value: float) -> float:
    return float(f"{value:.6g}")
