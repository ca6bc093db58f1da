"""Analytic learned factors, in b space, for closure tests of the evolved theory.

    g_K = kernel · b² / √(1 + b²/9)

The profile is that of `Truth`, times (1 + dip · k²/w) for a Gaussian, which has a dip at k = 0 if
dip > 1. With `flavour_split`, u and d̄ are wider than d and ū by that share of w.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import gamma, kv

from kperp.arrays import Array
from kperp.config.training import Truth
from kperp.pdf.table import PdfTable
from kperp.replicas.truths import width
from kperp.theory.interface import Theory
from kperp.theory.measurements import normalised_panels
from kperp.theory.resummed import members
from kperp.theory.resummed.collins_soper import REFERENCE_SCALE
from kperp.theory.resummed.nodes import label_of
from kperp.theory.resummed.tmd import PerturbativeTmd

_WIDER = np.array([0.5, -0.5, -0.5, 0.5, 0])  # by label


def true_damping(truth: Truth, b: Array) -> Array:
    """g_K(b)."""
    return np.asarray((truth.kernel or 0) * b**2 / np.sqrt(1 + b**2 / 9))


def true_factor(truth: Truth, label: Array | int, x: Array, Q: Array, b: Array) -> Array:
    """One hadron's learned factor, of shape (x, b)."""
    w = (width(truth, x, Q) * (1 + (truth.flavour_split or 0)) ** _WIDER[label])[:, None]
    if truth.power is None:
        dip = truth.dip or 0
        profile = np.exp(-w * b**2 / 4) * (1 - dip / (1 + dip) * w * b**2 / 4)
    else:
        order, z = truth.power - 1, b * np.sqrt(truth.power * w)
        profile = 2 / gamma(order) * (z / 2) ** order * kv(order, z)
    return np.asarray(profile * (Q[:, None] / REFERENCE_SCALE) ** -true_damping(truth, b))


def true_kernel(truth: Truth, theory: Theory) -> Array:
    """At the theory's points, from tables of its own, which resolve the flavours if it has any."""
    settings = theory.settings.model_copy(update={"flavours": bool(truth.flavour_split)})
    tables = members.tabulation(theory.points, theory.pdf, settings)
    nodes = tables.nodes
    learned = true_factor(truth, nodes.label1, nodes.x1, nodes.Q, tables.b)
    learned *= true_factor(truth, nodes.label2, nodes.x2, nodes.Q, tables.b)
    kernel = tables.cross_sections(_member(theory.pdf, 0), learned[None])[0] / theory.factors[0]
    for own in normalised_panels(theory.points):
        kernel[own] /= kernel[own].mean()
    return np.asarray(kernel)


def true_tmd(
    truth: Truth, theory: Theory, member: int, pids: Iterable[int], x: Array, k: Array, Q: Array
) -> Array:
    """f of each quark."""
    tmd = PerturbativeTmd(_member(theory.pdf, member), members.accuracy(theory.settings))
    return np.array(
        [tmd.k_space(pid, x, k, Q, partial(true_factor, truth, label_of(pid)))[0] for pid in pids]
    )


def true_collins_soper(truth: Truth, theory: Theory, b: Array, mu: float) -> Array:
    """K(b, μ)."""
    tmd = PerturbativeTmd(_member(theory.pdf, 0), members.accuracy(theory.settings))
    return tmd.collins_soper(b, mu) - true_damping(truth, b)


def _member(pdf: PdfTable, member: int) -> PdfTable:
    return replace(pdf, values=pdf.values[member : member + 1])
