"""Quadrature over a panel's bin in mass and rapidity, and over a point's bin in qT."""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np

from kperp.arrays import Array
from kperp.numerics.quadrature import gauss
from kperp.theory.drell_yan.electroweak import GAMMA_Z, M_Z
from kperp.theory.drell_yan.leptons import LeptonCuts
from kperp.theory.drell_yan.point import Point

_XF_NODES = 6
_QT_SCALE = 0.5  # GeV; no spectrum has a finer structure


@dataclass(frozen=True)
class PhaseSpace:
    """Nodes with Σ weights · f = ∫ dQ ∫ dy f; for an invariant cross-section, the mean over y."""

    Q: Array
    y: Array  # of shape (Q, rapidities)
    weights: Array  # the same


def phase_space(panel: Point, masses: tuple[float, ...], fineness: int) -> PhaseSpace:
    """Lay the quadrature nodes over a panel's bin in mass and rapidity.

    The rule in Q breaks at the heavy quarks' `masses`, in GeV, and where the lepton cuts set in. A
    range of xF is averaged evenly for an invariant cross-section, and else integrated over.
    `fineness` multiplies the number of nodes.
    """
    cuts = LeptonCuts.of_row(panel)
    kinks = (*masses, 2 * cuts.harder, cuts.harder + cuts.softer)
    # Close above 2 pT the acceptance has kinks in Q, whose places depend on qT.
    near_threshold = panel.Q_low < 2.5 * cuts.harder
    Q, dQ = _masses(panel, kinks, fineness * (2 if near_threshold else 1))
    if has_rapidity_range(panel):
        y, dy = _rapidities(panel, cuts, Q, fineness)
    elif integrates_fractions(panel):
        low, high = rapidity_limits(panel, Q)
        y, dy = gauss(low, high, (4 + ceil(4 * (high - low).max())) * fineness)
    else:
        xF, shares = xF_rule(panel, _XF_NODES * fineness)
        y = fixed_target_rapidity(panel, Q[:, None], xF)
        dy = np.broadcast_to(shares, y.shape)
    return PhaseSpace(Q, y, dQ[:, None] * dy)


def qT_rule(point: Point, fineness: int) -> tuple[Array, Array]:
    """Nodes and weights that turn E d³σ/d³q into the point's observable.

    dσ/dqT = 2π qT · E d³σ/d³q is averaged over the bin. An invariant cross-section is averaged
    over the ring in the plane, as it is when events are counted and divided by 2π qT ΔqT. So
    are the two sides of a ratio, which then stays finite at qT = 0.
    """
    over_ring = point.observable in ("invariant", "ratio")
    if point.qT_high > point.qT_low:
        low, high = np.arcsinh(np.array([point.qT_low, point.qT_high]) / _QT_SCALE)
        u, du = gauss(low, high, (3 + ceil(3 * (high - low))) * fineness)
        qT, shares = _QT_SCALE * np.sinh(u), np.cosh(u) * du
        shares = shares * qT if over_ring else shares
        shares = shares / shares.sum()
    else:
        qT, shares = np.array([point.qT], dtype=float), np.ones(1)
    return qT, shares if over_ring else 2 * np.pi * qT * shares


def has_rapidity_range(panel: Point) -> bool:
    """Whether the row covers a range of y, as at a collider, or gives one y or xF."""
    return not np.isnan(panel.y_low)


def integrates_fractions(panel: Point) -> bool:
    """Whether the row is an integral over a range of xF or of x2, whose limits in y move with Q."""
    ranged = panel.xF_high > panel.xF_low or panel.x2_high > panel.x2_low
    return ranged and panel.observable != "invariant" and not has_rapidity_range(panel)


def rapidity_limits(panel: Point, Q: Array) -> tuple[Array, Array]:
    """The least and the greatest y at each mass, of a row that covers a range of y, xF or x2.

    They follow from xF = 2 (Q/√s) sinh y or x2 = (Q/√s) e^{−y}, and end where an x reaches 1.
    """
    sqrt_tau = Q / panel.sqrt_s
    if has_rapidity_range(panel):
        ends = [np.min(rapidity_ranges(panel)), np.max(rapidity_ranges(panel))]
    elif panel.x2_high > panel.x2_low:
        ends = [np.log(sqrt_tau / max(x2, 1e-12)) for x2 in (panel.x2_high, panel.x2_low)]
    else:
        ends = [np.arcsinh(xF / (2 * sqrt_tau)) for xF in (panel.xF_low, panel.xF_high)]
    low, high = (np.clip(end, np.log(sqrt_tau), -np.log(sqrt_tau)) for end in ends)
    return low, high


def highest_mass(panel: Point) -> float:
    """Where the mass bin ends, in GeV. A forward bin may reach x = 1 below its `Q_high`."""
    if has_rapidity_range(panel):
        sqrt_tau = np.exp(-least_rapidity(panel))
    elif not integrates_fractions(panel):
        return panel.Q_high
    elif panel.x2_high > panel.x2_low:
        sqrt_tau = np.sqrt(max(panel.x2_high, 0))
    else:
        sqrt_tau = np.sqrt(np.clip(1 - max(panel.xF_low, -panel.xF_high), 0, 1))
    return float(min(panel.Q_high, panel.sqrt_s * sqrt_tau))


def has_like_hadrons(panel: Point) -> bool:
    """Whether beam and target are protons or antiprotons, whose cross-section is even in y."""
    return panel.beam in ("proton", "antiproton") and panel.z_over_a == 1


def rapidity_ranges(panel: Point) -> list[tuple[float, float]]:
    """The signed ranges of y that count, within the leptons' range of η."""
    cuts = LeptonCuts.of_row(panel)
    low, high = max(panel.y_low, 0) if panel.abs_y else panel.y_low, panel.y_high
    ranges = [(low, high), (-high, -low)] if panel.abs_y else [(low, high)]
    ranges = [(max(low, cuts.eta_low), min(high, cuts.eta_high)) for low, high in ranges]
    return [(low, high) for low, high in ranges if low < high]


def least_rapidity(panel: Point) -> float:
    """The smallest |y| within the panel's range of rapidity and the leptons' range of η."""
    return min(abs(min(max(low, 0), high)) for low, high in rapidity_ranges(panel))


def xF_rule(panel: Point, count: int) -> tuple[Array, Array]:
    """Nodes and shares of a fixed-target row's range of xF, or its one value."""
    if not panel.xF_high > panel.xF_low:
        return np.array([panel.xF], dtype=float), np.ones(1)
    xF, weights = gauss(panel.xF_low, panel.xF_high, count)
    return xF, weights / weights.sum()


def fixed_target_rapidity(panel: Point, Q: Array, xF: Array) -> Array:
    """y = asinh(xF √s / 2Q), at the central mass unless xF is what the bin holds fixed."""
    mass = Q if panel.fixed_xF else np.full_like(Q, panel.Q)
    return np.arcsinh(xF * panel.sqrt_s / (2 * mass))


def _masses(panel: Point, kinks: tuple[float, ...], fineness: int) -> tuple[Array, Array]:
    """Gauss nodes in w = asinh(2 (Q − M_Z)/Γ_Z), in which the resonance is broad."""
    top = highest_mass(panel)
    inside = sorted({kink for kink in kinks if panel.Q_low < kink < top})
    rules = []
    for low, high in pairwise([panel.Q_low, *inside, top]):
        start, end = np.arcsinh(2 * (np.array([low, high]) - M_Z) / GAMMA_Z)
        count = 4 + ceil(1.5 * (end - start) + 6 * np.log(high / low))
        rules.append(gauss(start, end, count * fineness))
    w, dw = np.concatenate(rules, axis=1)
    return M_Z + GAMMA_Z / 2 * np.sinh(w), GAMMA_Z / 2 * np.cosh(w) * dw


def _rapidities(panel: Point, cuts: LeptonCuts, Q: Array, fineness: int) -> tuple[Array, Array]:
    """At each mass, nodes that end at x = 1 and break where the acceptance has a kink."""
    ranges, factor = rapidity_ranges(panel), 1.0
    mirrored = sorted(ranges) == sorted((-high, -low) for low, high in ranges)
    if mirrored and cuts.eta_low == -cuts.eta_high and has_like_hadrons(panel):
        # On a proton, either beam gives a cross-section that is even in y. A pair of flavours at
        # −y equals the swapped pair at y, whose nodes it shares, so this holds node by node too.
        ranges, factor = [(max(low, 0), high) for low, high in ranges if high > 0], 2.0
    if panel.observable == "invariant":
        factor /= (panel.y_high - panel.y_low) * (2 if panel.abs_y else 1)

    limit, kinks = np.log(panel.sqrt_s / Q), _acceptance_kinks(cuts, Q)
    rules = []
    for ends in ranges:
        low, high = (np.clip(end, -limit, limit) for end in ends)
        for start, end in pairwise([low, *(np.clip(kink, low, high) for kink in kinks), high]):
            if (width := (end - start).max()) > 0:
                rules.append(gauss(start, end, (4 + ceil(4 * width)) * fineness))
    y, dy = np.concatenate(rules, axis=-1)
    return y, factor * dy


def _acceptance_kinks(cuts: LeptonCuts, Q: Array) -> list[Array]:
    """Where, at qT = 0, a limit on η takes over from the cut on pT or from the other limit."""
    if np.isinf(cuts.eta_low) and np.isinf(cuts.eta_high):
        return []
    margin = np.arccosh(np.maximum(Q / max(2 * cuts.harder, 1e-9), 1))
    middle = (cuts.eta_low + cuts.eta_high) / 2
    return [np.minimum(cuts.eta_low + margin, middle), np.maximum(cuts.eta_high - margin, middle)]
