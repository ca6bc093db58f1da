"""The evolved TMD, at μ = √ζ = Q (Collins, Foundations of Perturbative QCD, chapter 13)."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.pdf.table import PdfTable
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.hankel import Hankel
from kperp.theory.resummed.matching import QUARKS, matched
from kperp.theory.resummed.scale import B0, b_of_scale, mu_b
from kperp.theory.resummed.sudakov import Sudakov

# From x and Q of shape (n,) and a grid of b, to values that broadcast to (members, n, b).
Learned = Callable[[Array, Array, Array], Array]

B_MAX = 200.0  # 1/GeV; a profile with a cusp at k = 0 falls only as 1/b³
_BLOCK = 256  # values of (x, Q) in hand at once
_K_BLOCK = 8192
_BATCH = 16  # lone points summed at once; more would not stay in the cache
# Its rules take longer to make than a small transform does.
_hankel = lru_cache(maxsize=4)(Hankel)


class PerturbativeTmd:
    """All of f̃ but its learned factor, for each member of a wide PDF table. It is f, not x·f."""

    fraction = "x"  # what messages call the momentum fraction

    def __init__(self, pdf: PdfTable, accuracy: Accuracy) -> None:
        self.accuracy = accuracy
        self._sudakov = Sudakov(pdf, accuracy)
        self._matched = matched(pdf, accuracy)

    def rescaled(self, pid: int, factor: Callable[[Array, Array], Array]) -> Self:
        """The TMD of this one quark, whose (C ⊗ f)(x; μ) is multiplied by factor(x, μ).

        The factor must broadcast with the shape (members, x, μ).
        """
        table, rescaled = self._matched, copy(self)
        values = table.values[:, table.pids.index(pid)] * factor(table.x[:, None], table.Q[None])
        rescaled._matched = replace(table, values=values[:, None], pids=(pid,))
        return rescaled

    def collinear(self, pid: ArrayLike, x: ArrayLike, Q: ArrayLike) -> Array:
        """(C ⊗ f)(x; Q) = ∫ d²k f, of shape (members, *broadcast shape)."""
        return self.b_space(pid, x, 0.0, Q)

    def b_space(self, pid: ArrayLike, x: ArrayLike, b: ArrayLike, Q: ArrayLike) -> Array:
        """(C ⊗ f)(x; μ_b) · R(μ_b, Q), of shape (members, *broadcast shape)."""
        pid, x, b, Q = self._checked(pid, x, b, Q, "b")
        mu = np.clip(mu_b(b, Q, self.accuracy), self.accuracy.mu0, Q)
        result = np.empty((self._matched.members, *x.shape))
        for quark in np.unique(pid):
            rows = pid == quark
            result[:, rows] = self._matched.xf(int(quark), x[rows], mu[rows])
        return result * (self._sudakov.factor(mu, Q) / x)

    def collins_soper(self, b: ArrayLike, mu: ArrayLike) -> Array:
        """K(b, μ) = K(μ_b) − ∫_{μ_b}^μ γ_K dμ'/μ', with μ_b at Q → ∞; the same for all members."""
        b, mu = np.asarray(b, dtype=float), np.asarray(mu, dtype=float)
        low, high = self._matched.Q_range
        _require("mu", mu, low, high)
        # Below this b, either form of μ_b is beyond the table.
        _require("b", b, B0 / np.sqrt(high**2 - self.accuracy.mu0**2), np.inf)
        return self._sudakov.kernel(mu_b(b, np.inf, self.accuracy), mu)

    def change_of_scale(self, Q: Array, mu: Array) -> Array:
        """The factor that takes any TMD from μ = Q to `mu` at ζ = Q². It has no x, b or flavour."""
        _require("Q", Q, self.accuracy.mu0, self._matched.Q_range[1])
        _require("mu", mu, *self._matched.Q_range)
        return self._sudakov.change_of_scale(Q, mu)

    def k_space(
        self,
        pid: ArrayLike,
        x: ArrayLike,
        k: ArrayLike,
        Q: ArrayLike,
        learned: Learned,
        b_max: float = B_MAX,
        fineness: int = 1,
    ) -> Array:
        """f = (1/2π) ∫ db b J0(bk) (C ⊗ f) R N, of shape (members, *broadcast shape).

        N = learned(x, Q, b) is asked for once for each distinct (pid, x, Q), on a fixed grid of
        b < `b_max`. It must be smooth in b, and is faded out from 0.6 `b_max` on.
        """
        pid, x, k, Q = self._checked(pid, x, k, Q, "k")
        hankel = _hankel(b_max, fineness)
        result = np.empty((k.size, self._matched.members))
        for quark in np.unique(pid):
            # Sorted, so that points which share Q or (x, Q) share their work.
            rows = np.flatnonzero(pid == quark)
            rows = rows[np.lexsort((x.flat[rows], Q.flat[rows]))]
            xs, ks, Qs = x.flat[rows], k.flat[rows], Q.flat[rows]
            place = np.cumsum(np.append(False, (np.diff(xs) != 0) | (np.diff(Qs) != 0)))
            cuts = np.union1d(
                np.searchsorted(place, np.arange(0, place[-1] + _BLOCK + 1, _BLOCK)),
                np.arange(0, len(rows), _K_BLOCK),
            )
            column = self._matched.pids.index(quark)
            spline = np.ascontiguousarray(self._matched.coefficients[:, :, column])
            for start, end in pairwise(cuts):
                block = slice(start, end)
                result[rows[block]] = self._transform(
                    hankel, spline, learned, xs[block], ks[block], Qs[block], place[block]
                )
        return result.T.reshape(self._matched.members, *k.shape) / (2 * np.pi * x)

    def _transform(
        self,
        hankel: Hankel,
        spline: Array,
        learned: Learned,
        x: Array,
        k: Array,
        Q: Array,
        place: Array,
    ) -> Array:
        """2π x·f of shape (points, members). `place` numbers the distinct (x, Q), ascending."""
        starts = np.unique(place, return_index=True)[1]
        x, Q, members = x[starts], Q[starts], self._matched.members
        scales, which_Q = np.unique(Q, return_inverse=True)
        momenta, which_k = np.unique(k, return_inverse=True)
        evolution, bessel = self._evolution(hankel, scales), hankel.weights(momenta)
        in_mu = self._matched.x_basis(x) @ spline.reshape(len(spline), -1)
        in_mu = in_mu.reshape(len(x), -1, members)
        shape = (members, len(x), len(hankel.learned_b))
        factors = np.broadcast_to(learned(x, Q, hankel.learned_b), shape)

        result = np.empty((len(k), members))
        counts = np.diff(starts, append=len(k))
        # For an (x, Q) with one k, summing over b before the members enter is cheaper.
        lone = np.flatnonzero(counts == 1)
        for first in range(0, len(lone), _BATCH):
            at = lone[first : first + _BATCH]
            R = evolution[which_Q[at]]
            R *= bessel[which_k[starts[at]], :, None]
            in_b = in_mu[at].swapaxes(1, 2) @ (R.swapaxes(1, 2) @ hankel.from_learned)
            result[starts[at]] = np.einsum("nmb,mnb->nm", in_b, factors[:, at])
        for index in np.flatnonzero(counts > 1):
            rows = slice(starts[index], starts[index] + counts[index])
            R, F, N = evolution[which_Q[index]], in_mu[index], factors[:, index].T
            result[rows] = bessel[which_k[rows]] @ ((R @ F) * (hankel.from_learned @ N))
        return result

    def _evolution(self, hankel: Hankel, Q: Array) -> Array:
        """R times the table's basis in μ at μ_b, of shape (Q, b, μ nodes)."""

        def at(b: Array) -> Array:
            mu = mu_b(b, Q[:, None], self.accuracy)
            R = self._sudakov.factor(mu, Q[:, None])
            basis = self._matched.Q_basis(mu.ravel())
            basis.data *= R.ravel().repeat(np.diff(basis.indptr))
            return np.asarray(basis.toarray().reshape(*b.shape, -1))

        masses = [mass for mass in self._matched.masses if mass > self.accuracy.mu0]
        return hankel.sample(at, [b_of_scale(mass, Q, self.accuracy) for mass in masses], len(Q))

    def _checked(
        self, pid: ArrayLike, x: ArrayLike, transverse: ArrayLike, Q: ArrayLike, symbol: str
    ) -> tuple[Array, ...]:
        pid = np.asarray(pid)
        for unknown in pid[~np.isin(pid, QUARKS)].tolist()[:1]:
            raise KperpError(f"no TMD for the id {unknown!r}; give one of {list(QUARKS)}")
        x, transverse, Q = (np.asarray(value, dtype=float) for value in (x, transverse, Q))
        _require(self.fraction, x, *self._matched.x_range)
        _require(symbol, transverse, 0, np.inf)
        _require("Q", Q, self.accuracy.mu0, self._matched.Q_range[1])
        return tuple(np.broadcast_arrays(pid, x, transverse, Q))


def _require(symbol: str, values: Array, low: float, high: float) -> None:
    inside = np.isfinite(values) & (values >= low * (1 - 1e-13)) & (values <= high * (1 + 1e-13))
    for value in values[~inside][:1]:
        upper = f"≤ {high:g}" if np.isfinite(high) else "< ∞"
        raise KperpError(
            f"{symbol} = {value:g} is outside the evolved TMD, which covers "
            f"{low:g} ≤ {symbol} {upper}"
        )
