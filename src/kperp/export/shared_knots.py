"""The knots that all members of a set share, crowded as far as a set's size allows."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from kperp.arrays import Array
from kperp.config.export import Export, Format
from kperp.export.knots import Axis, Box, Knots, within
from kperp.export.refine import Curves, held_to
from kperp.export.shared_accuracy import allowed_error, half_width
from kperp.export.shared_members import values_on
from kperp.export.subject import Subject
from kperp.pdf.nodes import x_variable

_X_RANGE, _Q_RANGE, _FIRST_K = (1e-4, 0.8), (2.0, 200.0), 0.01
# The widest steps in each axis's variable.
_STEPS = {"neopdf": (0.6, 0.25, 0.4), "lhagrid": (0.3, 0.2, 0.1), "tmdlib": (0.6, 0.3, 0.35)}
# These keep a member under 4 MB in NeoPDF and 10 MB in TMDlib, the sizes of published sets.
# PDFxTMD's straight lines need ten times the knots.
_MOST_KNOTS = {"neopdf": 92_000, "lhagrid": 860_000, "tmdlib": 104_000}
# Each axis is surveyed closely, along lines through a few places on the other two.
_ALONG, _ACROSS = (161, 97, 161), (11, 7, 24)
# The three axes seldom err most at the same point.
_SHARE = 0.5
# A quark's TMD starts from zero at its mass, and changes sign below this multiple of it.
_CLEAR_OF_MASS = 1.3
# Above this Q, in GeV, the bottom's oscillating tail lies within k < Q.
_TAIL_FROM = 25.0


def make_box(subject: Subject, settings: Export, kind: Format) -> Box:
    """The ranges and the widest steps of the axes.

    There is no margin: evolved TMDs have kinks at the ends in x, and are wild below 2 GeV.
    """
    x_step, Q_step, k_step = _STEPS[kind]
    table, masses = subject.pdfs.table, _thresholds(subject).values()

    def Q_variable(Q: Array) -> Array:
        return np.asarray(np.log(Q) + sum(np.arcsinh(np.log(Q / m) / 0.05) / 5 for m in masses))

    x = Axis(x_variable, settings.x_range or within(np.array(_X_RANGE), table.x_range), x_step)
    Q = Axis(Q_variable, settings.Q_range or within(np.array(_Q_RANGE), table.Q_range), Q_step)
    top = Q.ends[1]
    if kind == "tmdlib":
        ends = float(f"{_FIRST_K / top:.3g}"), 1.0
        ratio = Axis(lambda ratio: np.log(ratio + 0.5 / top) + 2 * ratio, ends, k_step)
        return Box((x, Q, ratio), scaled=True)
    # The linear term follows the bottom's oscillating tail. PDFxTMD interpolates k²·F in ln k,
    # so to it even the flat core is steep.
    core = 0.7 if kind == "neopdf" else 0.0
    k = Axis(
        lambda k: (1 - core) * np.log(k) + core * np.log(k + 0.3) + k / 40, (_FIRST_K, top), k_step
    )
    return Box((x, Q, k), scaled=False)


def shared_knots(reference: Subject, settings: Export, box: Box, kind: Format) -> list[Knots]:
    """The knots that the `reference` replicas need in each block, with one at each threshold."""
    masses = list(_thresholds(reference).values())
    boxes = _blocks(box, masses) if kind == "neopdf" else [box]
    crowding = [np.ones((3, 1))] * len(boxes)
    if settings.refinement != 1:
        needs = [
            np.array([_needed(reference, block, kind, n) for n in range(3)]) for block in boxes
        ]
        asked = sum(block.knots(need).size for block, need in zip(boxes, needs, strict=True))
        # Every block gets the same share of the knots that it asks for.
        share = _MOST_KNOTS[kind] / asked
        crowding = [
            held_to(settings.refinement or max(1, share * need.mean(axis=1).prod()), need)
            for need in needs
        ]
    return [
        _through(masses, block.knots(settings.density * chosen))
        for block, chosen in zip(boxes, crowding, strict=True)
    ]


def _blocks(box: Box, masses: list[float]) -> list[Box]:
    """Ranges of Q, so that a threshold gets knots in Q, and the tail at high Q gets them in k."""
    x, Q, k = box.axes
    edges = [*masses, *(_CLEAR_OF_MASS * mass for mass in masses), _TAIL_FROM]
    inner = sorted(edge for edge in edges if Q.ends[0] < edge < Q.ends[1])

    def thinned(top: float) -> Axis:
        # Every block reaches the last k, or NeoPDF would answer from a block of other Q.
        return k._replace(variable=lambda v: k.variable(v / np.hypot(1, v / top)) + np.log(v) / 20)

    return [
        Box((x, Q._replace(ends=ends), thinned(2 * ends[1])), box.scaled)
        for ends in pairwise([Q.ends[0], *inner, Q.ends[1]])
    ]


def _through(masses: list[float], knots: Knots) -> Knots:
    Q = knots.Q.copy()
    for mass in masses:
        if Q[0] < mass < Q[-1]:
            Q[1 + np.abs(Q[1:-1] - mass).argmin()] = mass
    return replace(knots, Q=Q)


def _needed(reference: Subject, box: Box, kind: Format, index: int) -> Array:
    """The crowding along one axis."""
    counts = [*_ACROSS[:index], _ALONG[index], *_ACROSS[index + 1 :]]
    x, Q, transverse = (axis.even(count) for axis, count in zip(box.axes, counts, strict=True))
    lines = Knots(x, Q, transverse, box.scaled)
    values = values_on(reference, lines)
    allowed = _SHARE * allowed_error(values, half_width(values), lines)
    # One block of this size cannot follow a quark through its threshold and its oscillating tail.
    pids, tail = np.abs(reference.pids), reference.support.k_limit(Q)[:, None]
    for pid, mass in _thresholds(reference).items() if kind != "neopdf" else ():
        hopeless = (lines.k > tail) | (Q[:, None] < _CLEAR_OF_MASS * mass)
        allowed[:, pids == pid] = np.where(hopeless, np.inf, allowed[:, pids == pid])
    curves, bounds = (
        np.moveaxis(each, index + 2, 0).reshape(counts[index], -1) for each in (values, allowed)
    )
    used = np.isfinite(bounds).any(axis=0)
    return Curves(kind, index, box.axes[index], curves[:, used], bounds[:, used]).needed()


def _thresholds(subject: Subject) -> dict[int, float]:
    """The mass of each quark that is heavier than μ0, by its id."""
    table = subject.pdfs.table
    return {pid: mass for pid, mass in enumerate(table.masses, 4) if mass > table.Q_range[0]}
