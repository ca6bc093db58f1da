"""The TMDs of an `EvolvedDistribution` in trained replicas."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array
from kperp.models.collins_soper import KERNEL_MODEL
from kperp.numerics.b_grid import B_MAX, b_grid, from_b_grid
from kperp.pdf.shifts import shifted_tables
from kperp.theory.resummed.tmd import PerturbativeTmd

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.resummed.distribution import EvolvedDistribution

# Up to this many replicas, their matched collinear functions are kept between calls.
_KEPT = 1200
_POINTS_AT_ONCE = 1024


class LearnedFactor:
    """s̃(x, b) · exp(−Σ_c rate_c(Q) g_c(b)) of one Distribution, interpolated in x."""

    def __init__(self, distribution: "EvolvedDistribution", replicas: "Replicas") -> None:
        self._distribution, self._replicas = distribution, replicas
        self._domain = distribution.domain
        self._curves: dict[str, Array] = {}

    def on_grid(self, label: ArrayLike, x: Array, Q: Array, rows: slice = slice(None)) -> Array:
        """The factor of the replicas in `rows` on `b_grid()`, of shape (replicas, x, b).

        x and Q are flat arrays, and `label` is one label or one for each x.
        """
        labels = np.unique(label)
        mixing = self._domain.mixing(self._domain.places(x, Q, label))
        table = np.hstack([self._transform(int(each))[rows] for each in labels])
        factor = np.tensordot(mixing[:, np.isin(self._domain.grid.label, labels)], table, (1, 1))
        for name, rate in self._distribution.rates(Q).items():
            if name not in self._curves:
                self._curves[name] = self._replicas.curve(name, b_grid())
            exponent = -rate[:, None, None] * self._curves[name][rows]
            factor *= np.exp(exponent, out=exponent)
        return factor.swapaxes(0, 1)

    def at(self, label: int, x: Array, b: Array, Q: Array) -> Array:
        """The factor at any b ≤ B_MAX, where it ends, of shape (replicas, *broadcast shape)."""
        rates = self._distribution.rates(Q).items()
        exponent = sum(self._replicas.curve(name, b) * rate for name, rate in rates)
        return np.asarray(np.exp(-exponent) * self._profile(label, *np.broadcast_arrays(x, b)))

    def _transform(self, label: int) -> Array:
        """s̃ of shape (replicas, the label's places, b)."""
        return self._replicas.grid_transforms(self._distribution, label)

    def _profile(self, label: int, x: Array, b: Array) -> Array:
        of_label, table = self._domain.grid.label == label, self._transform(label)
        result = np.empty((len(table), x.size))
        for start in range(0, x.size, _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            (xs, at_x), (bs, at_b) = (np.unique(v.flat[part], return_inverse=True) for v in (x, b))
            places = self._domain.places(xs, np.ones_like(xs), label)
            in_x, in_b = self._domain.mixing(places)[:, of_label] @ table, from_b_grid(bs)
            if len(xs) * len(bs) < 8 * len(at_x):  # the points form a grid
                result[:, part] = (in_x @ in_b.T)[:, at_x, at_b]
            else:
                result[:, part] = np.vecdot(in_x[:, at_x], in_b[at_b])
        return result.reshape(-1, *x.shape)


class EvolvedTmds:
    """Each replica has its own shifted collinear functions. The calls are those of `Tmds`."""

    def __init__(self, distribution: "EvolvedDistribution", replicas: "Replicas") -> None:
        self._distribution, self._replicas = distribution, replicas
        self._learned = LearnedFactor(distribution, replicas)

    def k_space(self, pid: int, x: Array, k: Array, Q: Array) -> Array:
        label = self._distribution.label(pid)

        def of_block(rows: slice, tmd: PerturbativeTmd) -> Array:
            def learned(x: Array, Q: Array, b: Array) -> Array:
                return self._learned.on_grid(label, x, Q, rows)

            return tmd.k_space(pid, x, k, Q, learned, B_MAX)

        return np.concatenate([of_block(*block) for block in self.perturbative_blocks()])

    def b_space(self, pid: int, x: Array, b: Array, Q: Array) -> Array:
        b = np.minimum(b, B_MAX)  # s̃ is zero from there on, and the other factors may overflow
        result = np.concatenate(
            [tmd.b_space(pid, x, b, Q) for _, tmd in self.perturbative_blocks()]
        )
        return np.asarray(result * self._learned.at(self._distribution.label(pid), x, b, Q))

    def change_of_scale(self, Q: Array, mu: Array) -> Array:
        central = self._distribution.perturbative(self._replicas.theory.members({}))
        return central.change_of_scale(Q, mu)

    def collinear(self, pid: int, x: Array, Q: Array) -> Array:
        return self._replicas.shifted[self._distribution.collinear_set].xf(pid, x, Q) / x

    def collins_soper(self, b: Array, mu: Array) -> Array:
        central = self._distribution.perturbative(self._replicas.theory.members({}))
        return np.asarray(central.collins_soper(b, mu) - self._replicas.curve(KERNEL_MODEL, b))

    def perturbative_blocks(self) -> Iterable[tuple[slice, PerturbativeTmd]]:
        """Blocks of the replicas, each with the perturbative part of its TMDs."""
        return self._kept if len(self._replicas) <= _KEPT else self._blocks()

    @cached_property
    def _kept(self) -> list[tuple[slice, PerturbativeTmd]]:
        return list(self._blocks())

    def _blocks(self) -> Iterator[tuple[slice, PerturbativeTmd]]:
        sets = self._distribution.collinear_sets()
        shifted = {entry.name: self._replicas.shifted[entry.name] for entry in sets}
        for rows, collinear in shifted_tables(shifted):
            yield rows, self._distribution.perturbative(collinear)
