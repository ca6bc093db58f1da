"""Which of the proton's partons is struck, what it fragments into, and the profiles of both."""

from functools import cache
from typing import NamedTuple

import numpy as np

from kperp.arrays import Array
from kperp.theory.fragmentation.distribution import Fragmentation
from kperp.theory.fragmentation.profile import label_of as fragmentation_label
from kperp.theory.nucleus.isospin import nucleon_partons
from kperp.theory.proton.labels import label_of
from kperp.theory.resummed.matching import QUARKS

# The share of protons in each target.
TARGETS = {"p": 1.0, "n": 0.0, "D": 0.5}
SQUARED_CHARGES = np.array([1 / 9 if quark % 2 else 4 / 9 for quark in QUARKS])


class Channels(NamedTuple):
    """The terms e_q² f_q D_q of a panel, grouped by the labels of their two profiles.

    Attributes:
        pairs: The label in the proton and that of the fragmentation, of shape (pairs, 2).
        parton: For each term, the position in QUARKS of the proton's parton.
        fragmenting: Its position among the QUARKS of one species of the hadron after another.
        couplings: Its e_q² and its share of the target, under its pair: (terms, pairs).
    """

    pairs: Array
    parton: Array
    fragmenting: Array
    couplings: Array


@cache
def channels(target: str, hadron: Fragmentation, flavours: bool, labelled: bool) -> Channels:
    """Without `flavours` the proton has one label, and unless `labelled` there is one pair."""
    terms = [
        (
            (label_of(source) * flavours, fragmentation_label(species, hadron.charge, quark)),
            QUARKS.index(source),
            block * len(QUARKS) + position,
            share * SQUARED_CHARGES[position],
        )
        for block, species in enumerate(hadron.species)
        for position, quark in enumerate(QUARKS)
        for source, share in nucleon_partons(quark, TARGETS[target]).items()
    ]
    labels, parton, fragmenting, sizes = map(np.array, zip(*terms, strict=True))
    pairs, pair = np.unique(labels * labelled, axis=0, return_inverse=True)
    return Channels(pairs, parton, fragmenting, sizes[:, None] * np.eye(len(pairs))[pair])


@cache
def isospin(target: str) -> Array:
    """The matrix from the proton's QUARKS and gluon to those of the target's average nucleon."""
    partons = (*QUARKS, 21)
    shares = [nucleon_partons(pid, TARGETS[target]) for pid in partons]
    return np.array([[of.get(source, 0.0) for source in partons] for of in shares])
