"""The O(α_s) correction to the qT-integrated Drell-Yan rapidity distribution (MS-bar, μ = Q).

After Anastasiou, Dixon, Melnikov and Petriello (hep-ph/0306192), and Becher, Neubert and Xu
(arXiv:0710.0680). With a = 1 − (1−v)(1−z), b = 1 − v(1−z), and z and v in [0, 1]:

    ξ1 = x1 √(a / zb),    ξ2 = x2 √(b / za)
    ℓ_qq(z,v) = (1/z) Σ e_q² [q(ξ1) q̄(ξ2) + q̄(ξ1) q(ξ2)],    ℓ0 = ℓ_qq at z = 1
    ℓ_qg(z,v) = (1/z) Σ e_q² [q(ξ1) + q̄(ξ1)] g(ξ2)
    Λ = ln((1−z)²/z),    P = z² + (1−z)²,    m(z) = ½ [ℓ_qq(z,0) + ℓ_qq(z,1)]

    K = 1 + (α_s/π) [C_F I_qq + (T_F/2)(I_qg + I_gq)] / ℓ0

Each I is linear in ℓ, so it is a weighted sum over points (z, v) that is the same for every panel,
and a bilinear form in the PDFs' spline coefficients that is the same for every member.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import roots_sh_legendre

from kperp.arrays import Array
from kperp.pdf.table import PdfTable
from kperp.theory.drell_yan.luminosity import CHARGES_SQUARED, per_nucleon

C_F = 4 / 3
T_F = 1 / 2
_Z_NODES = 120
_V_NODES = 60


class _Rule(NamedTuple):
    """x1 x2 I = Σ weights · xf(x1 · stretch1) · xf(x2 · stretch2)."""

    stretch1: Array
    stretch2: Array
    weights: Array


def nlo_correction(pdf: PdfTable, x1: float, x2: float, Q: float, z_over_a: float) -> Array:
    """The correction (K − 1) L of each member, where L = x1 x2 ℓ0 is the tree-level luminosity."""
    beam = pdf.x_coefficients(Q)
    target = per_nucleon(beam, z_over_a)
    qq = _matrix(pdf, _quark_rule(), x1, x2)
    qg = _matrix(pdf, _gluon_rule(), x1, x2)
    gq = _matrix(pdf, _gluon_rule(), x2, x1)  # v → 1 − v is the exchange of beam and target
    on_beam_quark = {pid: C_F * target[-pid] @ qq.T for pid in CHARGES_SQUARED}
    from_target_gluon = T_F / 2 * target[21] @ qg.T
    from_beam_gluon = T_F / 2 * beam[21] @ gq.T
    terms = [
        e2 * (beam[pid] * (on_beam_quark[pid] + from_target_gluon) + target[pid] * from_beam_gluon)
        for pid, e2 in CHARGES_SQUARED.items()
    ]
    return pdf.alpha_s(Q) / np.pi * np.sum(terms, axis=(0, 2))


def _matrix(pdf: PdfTable, rule: _Rule, x1: float, x2: float) -> Array:
    """The rule as a bilinear form between the spline coefficients in x of two partons."""
    xi1, xi2 = x1 * rule.stretch1, x2 * rule.stretch2
    inside = (xi1 < 1) & (xi2 < 1)
    if not inside.any():
        return np.zeros((len(pdf.x), len(pdf.x)))
    weighted = pdf.x_basis(xi2[inside]).multiply(rule.weights[inside, None])
    return (pdf.x_basis(xi1[inside]).T @ weighted).toarray()


@cache
def _quark_rule() -> _Rule:
    """I_qq = ℓ0 (2π²/3 − 4) + ∫dz {[(1+z²) m − 2ℓ0] Λ/(1−z) + (1−z) m}
    + ½ ∫dz dv {(1+z²)/(1−z) [(ℓ − ℓ(z,0))/v + (ℓ − ℓ(z,1))/(1−v)] − 2(1−z) ℓ}
    """
    z, dz, v, dv, log = _nodes()
    splitting = (1 + z**2) / (1 - z)
    bulk = dz * dv * (splitting / (v * (1 - v)) / 2 - (1 - z))
    edge = dz * (splitting * log + 1 - z) / 2
    return _rule(
        (z, v, bulk),
        (z, 0.0, edge - dz * splitting * np.sum(dv / v) / 2),
        (z, 1.0, edge - dz * splitting * np.sum(dv / (1 - v)) / 2),
        (1.0, 0.0, 2 * np.pi**2 / 3 - 4 - 2 * np.sum(dz * log / (1 - z))),
    )


@cache
def _gluon_rule() -> _Rule:
    """I_qg = ∫dz ℓ(z,0) [PΛ + 2z(1−z)] + ∫dz dv {P (ℓ − ℓ(z,0))/v + [2z(1−z) + (1−z)² v] ℓ}"""
    z, dz, v, dv, log = _nodes()
    splitting = z**2 + (1 - z) ** 2
    return _rule(
        (z, v, dz * dv * (splitting / v + 2 * z * (1 - z) + (1 - z) ** 2 * v)),
        (z, 0.0, dz * (splitting * (log - np.sum(dv / v)) + 2 * z * (1 - z))),
    )


def _nodes() -> tuple[Array, Array, Array, Array, Array]:
    """z, dz, v, dv and Λ, with z = 1 − t³ down a column and v = (1 − cos πt)/2 along a row."""
    t, dt = (part[:, None] for part in roots_sh_legendre(_Z_NODES))
    z, dz, log = 1 - t**3, 3 * t**2 * dt, np.log(t**6 / (1 - t**3))
    t, dt = roots_sh_legendre(_V_NODES)
    return z, dz, (1 - np.cos(np.pi * t)) / 2, np.pi / 2 * np.sin(np.pi * t) * dt, log


def _rule(*terms: tuple[Array | float, Array | float, Array | float]) -> _Rule:
    """Gather (z, v, weight of ℓ) terms. Since ξ1 ξ2 = x1 x2 / z, x1 x2 ℓ = xf(ξ1) · xf(ξ2)."""
    flat = [np.reshape(np.broadcast_arrays(*term), (3, -1)) for term in terms]
    z, v, weights = np.concatenate(flat, axis=1)
    ratio = (z + v * (1 - z)) / (z + (1 - v) * (1 - z))
    return _Rule(np.sqrt(ratio / z), np.sqrt(1 / (ratio * z)), weights)
