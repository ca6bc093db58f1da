"""The TMD FFs of trained replicas. The calls are those of `Tmds`, with z for x and P/z for k."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from kperp.arrays import Array
from kperp.theory.resummed.evolved_tmds import EvolvedTmds

if TYPE_CHECKING:
    from kperp.theory.fragmentation.distribution import Fragmentation
    from kperp.theory.replicas import Replicas


class SpeciesTmds(EvolvedTmds):
    """Those of one species, in which each quark has one profile."""

    def __init__(self, species: "Fragmentation", replicas: "Replicas") -> None:
        super().__init__(species, replicas)
        self._species = species

    def collinear(self, pid: int, x: Array, Q: Array) -> Array:
        joint = self._replicas.shifted[self._species.collinear_set].as_table()
        return np.asarray(self._species.table(joint).xf(pid, x, Q) / x)


class SummedTmds:
    """Those of a hadron, as the sum over its species."""

    def __init__(self, parts: Sequence[SpeciesTmds]) -> None:
        self._parts = parts
        self.change_of_scale, self.collins_soper = parts[0].change_of_scale, parts[0].collins_soper

    def k_space(self, pid: int, x: Array, k: Array, Q: Array) -> Array:
        return np.asarray(sum(part.k_space(pid, x, k, Q) for part in self._parts))

    def b_space(self, pid: int, x: Array, b: Array, Q: Array) -> Array:
        return np.asarray(sum(part.b_space(pid, x, b, Q) for part in self._parts))

    def collinear(self, pid: int, x: Array, Q: Array) -> Array:
        return np.asarray(sum(part.collinear(pid, x, Q) for part in self._parts))
