"""The learned factor of trained replicas at the terms of a panel."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from kperp.arrays import Array
from kperp.models.collins_soper import KERNEL_MODEL, REFERENCE_SCALE
from kperp.numerics.b_grid import b_grid
from kperp.theory.distribution import PROTON
from kperp.theory.fragmentation.distribution import Fragmentation
from kperp.theory.sidis.form import damping
from kperp.theory.sidis.tables import Learned
from kperp.theory.tabulated_process import evolved_distribution, learned_factor

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas


def learned_of(replicas: "Replicas", rows: slice = slice(None)) -> Learned:
    """The product of the proton's and the fragmentation's factors, in the replicas of `rows`."""
    factor_of = cache(lambda hadron: learned_factor(replicas, hadron))
    proton = evolved_distribution(replicas.theory, PROTON)
    g_K = replicas.curve(KERNEL_MODEL, b_grid())[rows]

    def of_leg(hadron: str, places: Array) -> Array:
        """The profile alone, which is the learned factor at the reference scale."""
        distinct, index = np.unique(places, axis=0, return_inverse=True)
        (x, label), Q = distinct.T, np.full(len(distinct), REFERENCE_SCALE)
        return np.asarray(factor_of(hadron).on_grid(label.astype(int), x, Q, rows)[:, index])

    def product(terms: Array, hadron: Fragmentation) -> Array:
        Q, index = np.unique(terms[:, 0], return_inverse=True)
        rates = proton.rates(Q)[KERNEL_MODEL] + hadron.rates(Q)[KERNEL_MODEL]
        profiles = of_leg(PROTON, terms[:, [1, 3]]) * of_leg(hadron.name, terms[:, [2, 4]])
        return np.asarray(profiles * damping(rates[:, None], g_K[:, None])[:, index])

    return product
