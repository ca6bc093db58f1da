"""Whose distributions an LHAPDF set holds, and whether that is what a setting asks for.

Many sets do not state their `Particle`, or state the proton's by default, so the valence sums
∫ dx (q − q̄) of u and d have the last word.
"""

import re
from typing import Literal, NamedTuple

import numpy as np

from kperp.errors import KperpError
from kperp.pdf.fragmentation_kind import as_fragmentation
from kperp.pdf.info import SetInfo
from kperp.pdf.kinds import PION, PROTON, Kind, Verdict
from kperp.pdf.members import read_member

# The PDG code of a nucleus is 100ZZZAAA0.
_NUCLEI = 10**9
_FREE_PROTON = _NUCLEI + 10010
# Grids end at some x, below which part of a valence sum is lost.
_LOOSE = 0.3
# (u − d)/(u + d) of the valence quarks is 1/3 in a proton, and at most 1/9 in a nucleus.
_MOST_NUCLEAR_ISOSPIN = 0.2
# Helicity distributions can have a pion's valence sums, but Σ ∫ dx x·Δf stays far below 1.
_LEAST_MOMENTUM = 0.5
_KINDS = {
    "proton": Kind("proton", "pdf"),
    "pion": Kind("pion", "theory.pion"),
    "nucleus": Kind("nucleus", "theory.nuclear.ratio"),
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


def nucleus_of(info: SetInfo) -> tuple[int, int] | None:
    """The A and Z of a set's nucleus, from its `Particle` or else from the end of its name."""
    if (code := info.metadata.Particle) > _NUCLEI:
        return code // 10 % 1000, code // 10_000 % 1000
    # As in nCTEQ15FullNuc_184_74 and nNNPDF30_nlo_as_0118_A184_Z74.
    if named := re.search(r"_A?([1-9][0-9]{0,2})_Z?([1-9][0-9]?)$", info.name):
        return (int(named[1]), int(named[2])) if int(named[1]) >= int(named[2]) else None
    return None


def check_hadron(info: SetInfo, wanted: Literal["proton", "pion", "nucleus"]) -> None:
    """Refuse a set that is not of the `wanted` kind of hadron, and say where it belongs."""
    # The first that has a verdict decides, and the last always has one.
    judges = (as_fragmentation, _by_particle, _by_valence)
    kind, evidence = next(filter(None, (judge(info) for judge in judges)))
    # A set of the bound proton has the free one's valence sums.
    is_bound_proton = kind == _KINDS["proton"] and wanted == "nucleus" and nucleus_of(info)
    if kind == _KINDS[wanted] or is_bound_proton:
        return
    elsewhere = f" This set belongs in `{kind.setting}`." if kind else ""
    raise KperpError(
        f"{info.path}: {evidence}{f', as for a {kind.name}' if kind else ''}; "
        f"give a {wanted} set ({_CODES[wanted]}) as `{_KINDS[wanted].setting}`.{elsewhere}"
    )


def _by_particle(info: SetInfo) -> Verdict | None:
    """The verdict of the set's `Particle`, or None if that is the proton, which is the default."""
    if (code := info.metadata.Particle) in (PROTON, _FREE_PROTON):
        return None
    kind = _KINDS["pion"] if abs(code) == PION else _KINDS["nucleus"] if code > _NUCLEI else None
    return Verdict(kind, f"Particle is {code}")


def _by_valence(info: SetInfo) -> Verdict:
    """The verdict of the set's valence sums."""
    sums = valence(info)
    evidence = f"its valence sums are {sums.u:.2f} for u and {sums.d:.2f} for d"
    quark_and_antiquark = abs(sums.u + sums.d) < _LOOSE and abs(abs(sums.u) - 1) < _LOOSE
    if quark_and_antiquark and sums.momentum > _LEAST_MOMENTUM:
        return Verdict(_KINDS["pion"], evidence)
    if min(sums.u, sums.d) <= 0:
        return Verdict(
            None,
            f"{evidence}, so this is no unpolarised proton, which has 2 and 1 (it may hold "
            "polarised distributions, fragmentation functions or an antiproton)",
        )
    return Verdict(_KINDS["nucleus" if sums.is_of_mixed_nucleons else "proton"], evidence)
