"""The convolution C ⊗ f, for a whole PDF table at once."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from kperp.arrays import Array
from kperp.numerics.quadrature import gauss
from kperp.pdf.nodes import x_variable
from kperp.pdf.table import PdfTable
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.coefficients import OF_PDFS, Coefficient, Matching
from kperp.theory.resummed.scale import active_flavours, check_table

# In this order the antiquark of QUARKS[i] is QUARKS[-1 - i].
QUARKS = (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5)
_CELL_NODES = 6
_END_NODES = 24


def matched(
    pdf: PdfTable, accuracy: Accuracy, fineness: int = 1, matching: Matching = OF_PDFS
) -> PdfTable:
    """The table of x·(C ⊗ f)_q(x; μ) for QUARKS, with PDFs, a and nf at μ (arXiv:1604.07869).

        (C ⊗ f)_q = q + Σ_n aⁿ [C_qq ⊗ q + C_qq̄ ⊗ q̄ + C_ps ⊗ Σ + C_qg ⊗ g]
        x·(C ⊗ f) = ∫ₓ¹ dz C(z) (xf)(x/z)

    A quark that is heavier than μ has no TMD.
    """
    check_table(pdf, accuracy)
    # A threshold is a node twice, once for each side.
    mu = pdf.Q * np.where(np.diff(pdf.Q, append=pdf.Q[-1]) == 0, 1 - 1e-6, 1 + 1e-6)
    a, nf = pdf.alpha_s(np.clip(mu, *pdf.Q_range)) / (4 * np.pi), active_flavours(mu, pdf.masses)
    active = (np.abs(QUARKS) <= nf[:, None])[:, None, :, None]
    # With Q first, each scale's coefficients add up to one matrix for all flavours and members.
    values = np.ascontiguousarray(pdf.values.transpose(3, 2, 1, 0), float)
    quarks, gluon = values[:, :, :-1] * active, values[:, :, -1:]
    one, two = _matrices(tuple(pdf.x), fineness, matching)
    first, second = (
        a[:, None, None] ** loops * (accuracy.loops.matching >= loops) for loops in (1, 2)
    )

    def convolved(matrices: Array, partons: Array) -> Array:
        return (matrices @ partons.reshape(*partons.shape[:2], -1)).reshape(partons.shape)

    of_same = two["quark"] + nf[:, None, None] * two["quark_per_flavour"]
    result = quarks + convolved(first * one["quark"] + second * of_same, quarks)
    result += convolved(first * one["gluon"] + second * two["gluon"], gluon)
    if second.any():
        result += convolved(second * two["singlet"], quarks.sum(axis=2, keepdims=True))
        result += convolved(second * two["antiquark"], quarks)[:, :, ::-1]
    return replace(pdf, values=(result * active).transpose(3, 2, 1, 0), pids=QUARKS)


@lru_cache(maxsize=4)
def _matrices(x: tuple[float, ...], fineness: int, matching: Matching) -> list[dict[str, Array]]:
    """At one loop and at two, each channel's matrix from x·f on the nodes to x·(C ⊗ f) on them."""
    matrix, loops = convolution_on(np.array(x), fineness), (matching.one_loop, matching.two_loops)
    return [{name: matrix(C) for name, C in loop.items()} for loop in loops]


def convolution_on(nodes: Array, fineness: int = 1) -> Callable[[Coefficient], Array]:
    """A function that gives any C's matrix from x·f on these nodes to x·(C ⊗ f) on them."""
    spline = make_interp_spline(x_variable(nodes), np.eye(len(nodes)))
    rules = [_rule(nodes[row:], fineness) for row in range(len(nodes) - 1)]
    bases = [
        BSpline.design_matrix(x_variable(start / z), spline.t, 3, extrapolate=True)
        for start, (z, _) in zip(nodes, rules, strict=False)
    ]

    def matrix(C: Coefficient) -> Array:
        result = np.zeros((len(nodes), len(nodes)))  # the row of x = 1 stays zero
        for row, ((z, dz), basis) in enumerate(zip(rules, bases, strict=True)):
            singular = (C.plus + C.log_plus * np.log1p(-z)) * dz / (1 - z)
            end = np.log1p(-nodes[row])
            result[row] = (C.regular(z) * dz + singular) @ basis @ spline.c
            result[row, row] += C.delta + (C.plus + C.log_plus * end / 2) * end - singular.sum()
        return result

    return matrix


def _rule(x: Array, fineness: int) -> tuple[Array, Array]:
    """Nodes and weights for x[0] < z < 1, with a cell for each piece of the spline."""
    edges = x[0] / x
    z, dz = gauss(edges[2:], edges[1:-1], _CELL_NODES * fineness)
    # 1 − z ∝ t³ tames the logarithms at z = 1.
    t, dt = gauss(0, 1, _END_NODES * fineness)
    width = 1 - edges[1]
    return np.append(z, 1 - width * t**3), np.append(dz, 3 * width * t**2 * dt)
