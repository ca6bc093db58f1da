"""The classes of the proton's partons that can each have an intrinsic profile."""

from kperp.errors import KperpError
from kperp.theory.resummed.matching import QUARKS

# Of the proton's partons: an antiproton's ubar has the label u, and a neutron's u has d.
LABELS = ("u", "d", "ubar", "dbar", "rest")
_LIGHT = (2, 1, -2, -1)


def label_of(pid: int) -> int:
    """The index in LABELS of the proton's quark or antiquark with this PDG id."""
    if pid not in QUARKS:
        raise KperpError(f"no TMD for the id {pid}; give one of {list(QUARKS)}")
    return _LIGHT.index(pid) if pid in _LIGHT else len(_LIGHT)
