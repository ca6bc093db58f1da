"""Whether an LHAPDF set holds fragmentation functions, and into which hadron."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from kperp.errors import KperpError
from kperp.pdf.info import SetInfo, read_info
from kperp.pdf.kinds import KAON, PION, Kind, Verdict
from kperp.pdf.members import read_member

SETTING = "theory.sidis.fragmentation"
# The `Particle` that goes with each key of that setting.
CODES = {"pion": PION, "kaon": KAON, "charged": 0}
# At 10 GeV, charm and bottom have under a quarter of the leading quark's second moment in any
# hadron's PDFs. They fragment about as readily as it does.
_HEAVY_SCALE, _LEAST_HEAVY_SHARE = 10.0, 0.4
# The least (q − q̄)/(q + q̄) of the u quark in the FFs of one charge.
_LEAST_ASYMMETRY = 0.02


def as_fragmentation(info: SetInfo) -> Verdict | None:
    """The verdict on a set of FFs, whose `Particle` may be that of a pion's PDFs. Else None."""
    code = info.metadata.Particle
    if abs(code) not in CODES.values() or not _holds_fragmentation(info):
        return None
    evidence = f"Particle is {code}, and its heavy quarks rival the light ones"
    return Verdict(Kind("set of fragmentation functions", SETTING), evidence)


def checked_info(folder: Path, key: str) -> SetInfo:
    """Refuse a set that does not hold the FFs of one charge of the hadron that `key` names."""
    info = read_info(folder)
    if not _holds_fragmentation(info):
        raise KperpError(
            f"{SETTING}.{key}: {info.name} holds parton distributions, to judge by its few heavy "
            "quarks, and not fragmentation functions. PDFs belong in `pdf` or `theory.pion`"
        )
    moments, code = second_moments(info), abs(info.metadata.Particle)
    if abs(moments[2] - moments[-2]) < _LEAST_ASYMMETRY * (moments[2] + moments[-2]):
        raise KperpError(
            f"{SETTING}.{key}: u and ū fragment alike in {info.name}, as for a sum over both "
            "charges; give the set of one charge"
        )
    is_strange = abs(moments[3] - moments[-3]) > abs(moments[1] - moments[-1])
    is_other = code in CODES.values() and code != CODES[key]
    if key != "charged" and (is_other or is_strange != (key == "kaon")):
        raise KperpError(
            f"{SETTING}.{key}: {info.name} is no set of the {key}, to judge by its Particle "
            f"({code}) and by which quarks it favours"
        )
    return info


def second_moments(info: SetInfo) -> defaultdict[int, float]:
    """∫ dx x·f of each parton of member 0, at its knot in Q that is nearest to 10 GeV."""
    knots = ((grid, at) for grid in read_member(info.files[0]) for at in range(len(grid.Q)))
    (x, Q, pids, rows), at = min(knots, key=lambda knot: abs(knot[0].Q[knot[1]] - _HEAVY_SCALE))
    moments = np.asarray(np.trapezoid(np.loadtxt(rows[at :: len(Q)], ndmin=2), x, axis=0))
    return defaultdict(float, zip(pids, moments.tolist(), strict=True))


def _holds_fragmentation(info: SetInfo) -> bool:
    """Whether the set holds fragmentation functions. `Particle` cannot tell those from PDFs."""
    moments = second_moments(info)
    leading = max(moments[pid] for pid in (-3, -2, -1, 1, 2, 3))
    return moments[4] + moments[5] > _LEAST_HEAVY_SHARE * leading > 0
