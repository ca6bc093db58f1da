"""The knots that all members of a set share, crowded as far as a set's size allows."""

from itertools import pairwise

import numpy as np

from kperp.arrays import Array
from kperp.config.export import Export, Format
from kperp.export.allotment import allotted
from kperp.export.knots import Axis, Box, Knots, within
from kperp.export.subject import Subject
from kperp.export.survey import Survey
from kperp.pdf.nodes import x_variable

_X_RANGE, _Q_RANGE, _FIRST_K = (1e-4, 0.8), (2.0, 200.0), 0.01
# The widest steps in each axis's variable.
_STEPS = {"neopdf": (0.6, 0.25, 0.4), "lhagrid": (0.3, 0.2, 0.1), "tmdlib": (0.6, 0.3, 0.35)}
# These keep a member under 4 MB in NeoPDF and 10 MB in TMDlib, the sizes of published sets, and
# under 30 MB in all three formats.
_MOST_KNOTS = {"neopdf": 80_000, "lhagrid": 200_000, "tmdlib": 112_000}
# A quark's TMD starts from zero at its mass, and changes sign below this multiple of it.
_CLEAR_OF_MASS = 1.3
# Above this Q, in GeV, the first dip of the bottom's oscillating tail comes within k < Q.
_TAIL_FROM = 17.0


def make_box(subject: Subject, settings: Export, kind: Format) -> Box:
    """The ranges and the widest steps of the axes.

    There is no margin: evolved TMDs have kinks at the ends in x, and are wild below 2 GeV.
    """
    x_step, Q_step, k_step = _STEPS[kind]
    table, masses = subject.pdfs.table, _thresholds(subject)

    def Q_variable(Q: Array) -> Array:
        return np.asarray(np.log(Q) + sum(np.arcsinh(np.log(Q / m) / 0.05) / 5 for m in masses))

    x = Axis(x_variable, settings.x_range or within(np.array(_X_RANGE), table.x_range), x_step)
    Q_range = settings.Q_range or within(np.array(_Q_RANGE), table.Q_range)
    Q = Axis(Q_variable, Q_range, Q_step, masses)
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
    """The knots of each block that serve the `reference` replicas best, for the size allowed."""
    blocks = _blocks(box) if kind == "neopdf" else [box]
    crowding = np.ones((len(blocks), 3, 1))
    if settings.refinement != 1:
        plain = sum(block.knots(crowding[0]).size for block in blocks)
        most = settings.refinement * plain if settings.refinement else _MOST_KNOTS[kind]
        surveys = [[Survey(reference, box, own, kind, n) for n in range(3)] for own in blocks]
        crowding = allotted(blocks, surveys, kind, most)
    return [own.knots(settings.density * rows) for own, rows in zip(blocks, crowding, strict=True)]


def _blocks(box: Box) -> list[Box]:
    """Ranges of Q, so that a threshold gets knots in Q, and the tail at high Q gets them in k."""
    x, Q, k = box.axes
    edges = (*Q.kinks, *(_CLEAR_OF_MASS * mass for mass in Q.kinks), _TAIL_FROM)

    def thinned(top: float) -> Axis:
        # Every block reaches the last k, or NeoPDF would answer from a block of other Q.
        return k._replace(variable=lambda v: k.variable(v / np.hypot(1, v / top)) + np.log(v) / 20)

    return [
        Box((x, Q._replace(ends=ends), thinned(2 * ends[1])), box.scaled)
        for ends in pairwise(Q._replace(kinks=edges).breaks)
    ]


def _thresholds(subject: Subject) -> tuple[float, ...]:
    """The masses of the quarks that are heavier than μ0, in GeV."""
    table = subject.pdfs.table
    return tuple(mass for mass in table.masses if mass > table.Q_range[0])
