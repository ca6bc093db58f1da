"""The kinds of LHAPDF sets, and the verdict on which of them a set is."""

from typing import NamedTuple

# The PDG codes that a set may state as its `Particle`.
PROTON, PION, KAON = 2212, 211, 321


class Kind(NamedTuple):
    """What a set may hold: its name in messages, and the config key that takes such a set."""

    name: str
    setting: str


class Verdict(NamedTuple):
    """The kind of a set, or None if kperp has no use for it, and the words that show why."""

    kind: Kind | None
    evidence: str
