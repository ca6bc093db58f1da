"""The TMDs of an evolved fit: f̃ = (C ⊗ f) · R · s̃(x, b) · exp(−g_K(b) ln(Q / 2 GeV))."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from kperp.arrays import Array
from kperp.theory.resummed import members
from kperp.theory.resummed.collins_soper import REFERENCE_SCALE
from kperp.theory.resummed.intrinsic import Places
from kperp.theory.resummed.nodes import LABELS, Nodes, label_of
from kperp.theory.resummed.quadrature import lagrange
from kperp.theory.resummed.tables import B_MAX, b_grid
from kperp.theory.resummed.tmd import PerturbativeTmd
from kperp.theory.tmds import Tmds

# Up to this many replicas, their matched PDFs are kept between calls.
_KEPT = 1200
_AT_ONCE = 1024


class EvolvedTmds(Tmds):
    """Each replica has its own shifted PDFs. The learned factor is interpolated in x and b."""

    def __init__(self, replicas: Any, places: Places) -> None:
        super().__init__(replicas)
        self._places, self._settings = places, replicas.theory.settings
        self._accuracy = members.accuracy(self._settings)
        self._transforms: dict[int, Array] = {}

    def _own(self, labels: Any) -> Array:
        return np.isin(self._places.inputs[:, 1] - 1, labels)

    def _intrinsic(self, label: int) -> Array:
        """s̃ of shape (replicas, the label's places, b)."""
        if label not in self._transforms:
            places = self._places.inputs[self._own(label)]
            self._transforms[label] = self._replicas.transforms(*places.T, b_grid())
        return self._transforms[label]

    @cached_property
    def _damping(self) -> Array:
        return self._replicas.damping(b_grid())

    def _blocks(self) -> Iterator[tuple[slice, PerturbativeTmd]]:
        for rows, table in members.shifted_tables(self._replicas.pdfs):
            yield rows, PerturbativeTmd(table, self._accuracy)

    @cached_property
    def _kept(self) -> list[tuple[slice, PerturbativeTmd]]:
        return list(self._blocks())

    def _perturbative(self) -> Any:
        return self._kept if len(self._replicas) <= _KEPT else self._blocks()

    def _label(self, pid: int) -> int:
        return label_of(pid) if self._settings.flavours else 0

    def _learned(self, rows: slice, label: Any, x: Array, Q: Array) -> Array:
        """One hadron's learned factor, of shape (replicas, x, b)."""
        mixing = self._places.mixing(x, np.broadcast_to(label, x.shape))
        table = np.hstack([self._intrinsic(int(own))[rows] for own in np.unique(label)])
        factor = np.tensordot(mixing[:, self._own(label)], table, axes=(1, 1))
        exponent = np.log(REFERENCE_SCALE / Q)[:, None, None] * self._damping[rows]
        factor *= np.exp(exponent, out=exponent)
        return factor.swapaxes(0, 1)

    def common_factor(self, rows: slice, nodes: Nodes) -> Array:
        """Both hadrons' learned factor at the nodes, averaged over the flavours."""
        labels = range(len(LABELS) if self._settings.flavours else 1)
        left, right = (
            np.mean([self._learned(rows, label, x, nodes.Q) for label in labels], axis=0)
            for x in (nodes.x1, nodes.x2)
        )
        return np.asarray(left * right)

    def k_space(self, pid: int, x: Array, k: Array, Q: Array) -> Array:
        def block(rows: slice, tmd: PerturbativeTmd) -> Array:
            def learned(x: Array, Q: Array, b: Array) -> Array:
                return self._learned(rows, self._label(pid), x, Q)

            return tmd.k_space(pid, x, k, Q, learned, B_MAX)

        return np.concatenate([block(*own) for own in self._perturbative()])

    def b_space(self, pid: int, x: Array, b: Array, Q: Array) -> Array:
        b = np.minimum(b, B_MAX)  # s̃ is zero from there on, and the other factors may overflow
        result = np.concatenate([tmd.b_space(pid, x, b, Q) for _, tmd in self._perturbative()])
        result *= np.exp(-self._replicas.damping(b) * np.log(Q / REFERENCE_SCALE))
        return np.asarray(result * self._profile_b(self._label(pid), *np.broadcast_arrays(x, b)))

    def _profile_b(self, label: int, x: Array, b: Array) -> Array:
        """s̃, which is taken as zero beyond the tables' last b."""
        own, table = self._own(label), self._intrinsic(label)
        result = np.empty((len(table), x.size))
        for start in range(0, x.size, _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            (xs, at_x), (bs, at_b) = (np.unique(v.flat[part], return_inverse=True) for v in (x, b))
            in_x = self._places.mixing(xs, np.full(xs.shape, label))[:, own] @ table
            in_b = lagrange(np.arcsinh(b_grid()), np.arcsinh(np.minimum(bs, B_MAX)))
            in_b *= (bs < B_MAX)[:, None]
            if len(xs) * len(bs) < 8 * len(at_x):  # a grid
                result[:, part] = (in_x @ in_b.T)[:, at_x, at_b]
            else:
                result[:, part] = np.vecdot(in_x[:, at_x], in_b[at_b])
        return result.reshape(-1, *x.shape)

    def collins_soper(self, b: Array, mu: Array) -> Array:
        pdf = self._replicas.pdfs.table
        central = PerturbativeTmd(replace(pdf, values=pdf.values[:1]), self._accuracy)
        return np.asarray(central.collins_soper(b, mu) - self._replicas.damping(b))

    def cross_sections(self, theory: Any) -> Array:
        tables = members.tabulation(theory.points, theory.pdf, self._settings)
        nodes, found = tables.nodes, []
        for rows, pdf in members.shifted_tables(self._replicas.pdfs):
            learned = self._learned(rows, nodes.label1, nodes.x1, nodes.Q)
            learned *= self._learned(rows, nodes.label2, nodes.x2, nodes.Q)
            found.append(tables.cross_sections(pdf, learned))
        return np.concatenate(found)
