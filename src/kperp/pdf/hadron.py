"""Whose distributions an LHAPDF set holds, and whether that is what a setting asks for.

Many sets do not state their `Particle`, or state the proton's by default, so the valence sums
∫ dx (q − q̄) of u and d have the last word.
"""

import re
from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np

from kperp.errors import KperpError
from kperp.pdf.info import SetInfo
from kperp.pdf.members import read_member

Kind = Literal["proton", "pion", "nucleus", "fragmentation"]

PROTON, PION, KAON = 2212, 211, 321
# The PDG code of a nucleus is 100ZZZAAA0.
_NUCLEI = 10**9
_FREE_PROTON = _NUCLEI + 10010
# Grids end at some x, below which part of a valence sum is lost.
_LOOSE = 0.3
# (u − d)/(u + d) of the valence quarks is 1/3 in a proton, and at most 1/9 in a nucleus.
_MOST_NUCLEAR_ISOSPIN = 0.2
# Helicity distributions can have a pion's valence sums, but Σ ∫ dx x·Δf stays far below 1.
_LEAST_MOMENTUM = 0.5
# At 10 GeV, charm and bottom have under a quarter of the leading quark's second moment in any
# hadron's PDFs. They fragment about as readily as it does.
_HEAVY_SCALE, _LEAST_HEAVY_SHARE = 10.0, 0.4
_SETTINGS = {
    "proton": "pdf",
    "pion": "theory.pion",
    "nucleus": "theory.nuclear.ratio",
    "fragmentation": "theory.sidis.fragmentation",
}
_CODES = {"proton": "2212", "pion": "±211", "nucleus": "100ZZZAAA0"}


class Valence(NamedTuple):
    """The numbers of valence quarks, ∫ dx (q − q̄), and all partons' momentum, Σ ∫ dx x·f."""

    u: float
    d: float
    momentum: float

    @property
    def is_of_mixed_nucleons(self) -> bool:
        """Whether they are those of a mixture of protons and neutrons."""
        three = abs(self.u + self.d - 3) < 2 * _LOOSE
        return three and self.u - self.d < _MOST_NUCLEAR_ISOSPIN * (self.u + self.d)


def valence(info: SetInfo) -> Valence:
    """The valence sums of member 0 at its lowest Q, by the trapezoid rule on its knots in ln x."""
    x, Q, pids, rows = read_member(info.files[0])[0]
    xf = dict(zip(pids, np.loadtxt(rows[:: len(Q)], ndmin=2).T, strict=True))
    absent = np.zeros(len(x))
    sums = (np.trapezoid(xf.get(pid, absent) - xf.get(-pid, absent), np.log(x)) for pid in (2, 1))
    momentum = np.trapezoid(x * sum(xf.values()), np.log(x))
    u, d = map(float, sums)
    return Valence(u, d, float(momentum))


def second_moments(info: SetInfo) -> defaultdict[int, float]:
    """∫ dx x·f of each parton of member 0, at its knot in Q that is nearest to 10 GeV."""
    knots = ((grid, at) for grid in read_member(info.files[0]) for at in range(len(grid.Q)))
    (x, Q, pids, rows), at = min(knots, key=lambda knot: abs(knot[0].Q[knot[1]] - _HEAVY_SCALE))
    moments = np.asarray(np.trapezoid(np.loadtxt(rows[at :: len(Q)], ndmin=2), x, axis=0))
    return defaultdict(float, zip(pids, moments.tolist(), strict=True))


def holds_fragmentation(info: SetInfo) -> bool:
    """Whether the set holds fragmentation functions. `Particle` cannot tell those from PDFs."""
    moments = second_moments(info)
    leading = max(moments[pid] for pid in (-3, -2, -1, 1, 2, 3))
    return moments[4] + moments[5] > _LEAST_HEAVY_SHARE * leading > 0


def nucleus_of(info: SetInfo) -> tuple[int, int] | None:
    """The A and Z of a set's nucleus, from its `Particle` or else from the end of its name."""
    if (code := info.metadata.Particle) > _NUCLEI:
        return code // 10 % 1000, code // 10_000 % 1000
    # As in nCTEQ15FullNuc_184_74 and nNNPDF30_nlo_as_0118_A184_Z74.
    if named := re.search(r"_A?([1-9][0-9]{0,2})_Z?([1-9][0-9]?)$", info.name):
        return (int(named[1]), int(named[2])) if int(named[1]) >= int(named[2]) else None
    return None


def check_hadron(info: SetInfo, wanted: Kind) -> None:
    """Refuse a set that is not of the `wanted` kind of hadron, and say where it belongs."""
    kind, evidence = _judged(info)
    # A set of the bound proton has the free one's valence sums.
    if kind == wanted or (kind == "proton" and wanted == "nucleus" and nucleus_of(info)):
        return
    elsewhere = f" This set belongs in `{_SETTINGS[kind]}`." if kind else ""
    named = "set of fragmentation functions" if kind == "fragmentation" else kind
    raise KperpError(
        f"{info.path}: {evidence}{f', as for a {named}' if kind else ''}; "
        f"give a {wanted} set ({_CODES[wanted]}) as `{_SETTINGS[wanted]}`.{elsewhere}"
    )


def _judged(info: SetInfo) -> tuple[Kind | None, str]:
    """The kind of hadron, if kperp knows it, and what shows that."""
    code = info.metadata.Particle
    if abs(code) in (PION, KAON, 0) and holds_fragmentation(info):
        return "fragmentation", f"Particle is {code}, and its heavy quarks rival the light ones"
    if code not in (PROTON, _FREE_PROTON):
        kind: Kind | None = "pion" if abs(code) == PION else "nucleus" if code > _NUCLEI else None
        return kind, f"Particle is {code}"
    sums = valence(info)
    evidence = f"its valence sums are {sums.u:.2f} for u and {sums.d:.2f} for d"
    quark_and_antiquark = abs(sums.u + sums.d) < _LOOSE and abs(abs(sums.u) - 1) < _LOOSE
    if quark_and_antiquark and sums.momentum > _LEAST_MOMENTUM:
        return "pion", evidence
    if min(sums.u, sums.d) <= 0:
        return None, (
            f"{evidence}, so this is no unpolarised proton, which has 2 and 1 (it may hold "
            "polarised distributions, fragmentation functions or an antiproton)"
        )
    return "nucleus" if sums.is_of_mixed_nucleons else "proton", evidence
