"""The collinear structure functions at NLO, massless and at μ = Q.

    F2 = x Σ e_q² [f_q D_q + (α_s/2π)(T + L)],    F_L = x Σ e_q² (α_s/2π) L

T and L are sums of products of a function of x and one of z, each convolved with its own parton.
Inclusive DIS has the same form without D. The coefficients are those of the MS-bar scheme.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kperp.arrays import Array
from kperp.theory.resummed.coefficients import Coefficient
from kperp.theory.resummed.constants import CF, ZETA2
from kperp.theory.resummed.matching import convolution_on


def _diagonal(sign: int) -> Coefficient:
    """2 [ln(1−u)/(1−u)]₊ − (1 + u) ln(1−u) ± (1 + u²) ln u/(1−u) + 1 − u."""

    def regular(u: Array) -> Array:
        return sign * (1 + u**2) * np.log(u) / (1 - u) - (1 + u) * np.log1p(-u) + 1 - u

    return Coefficient(regular, log_plus=2)


def _to_gluon(z: Array) -> Array:
    return (1 + (1 - z) ** 2) / z


def _from_gluon(x: Array) -> Array:
    return x**2 + (1 - x) ** 2


# The functions of one momentum fraction u, by name.
FUNCTIONS = {
    "δ": Coefficient(np.zeros_like, delta=1),
    "plus": Coefficient(np.zeros_like, plus=1),
    "1": Coefficient(np.ones_like),
    "u": Coefficient(lambda u: u),
    "1+u": Coefficient(lambda u: 1 + u),
    "1−u": Coefficient(lambda u: 1 - u),
    "1/u": Coefficient(lambda u: 1 / u),
    "u(1−u)": Coefficient(lambda u: u * (1 - u)),
    "L₊": _diagonal(1),
    "L₋": _diagonal(-1),
    "p": Coefficient(_to_gluon),
    "p ln": Coefficient(lambda u: _to_gluon(u) * np.log(u * (1 - u)) + u),
    "r": Coefficient(_from_gluon),
    "r ln": Coefficient(lambda u: _from_gluon(u) * np.log(1 / u - 1) + 2 * u * (1 - u)),
}


class Term(NamedTuple):
    """size · in_x ⊗ f · in_z ⊗ D, as a part of T or of L.

    `gluon` says which of "x" and "z" has the gluon in place of the quark.
    """

    size: float
    in_x: str
    in_z: str = "δ"
    gluon: str = ""
    longitudinal: bool = False


SEMI_INCLUSIVE = (
    Term(-8 * CF, "δ", "δ"),
    Term(CF, "δ", "L₊"),
    Term(CF, "L₋", "δ"),
    Term(2 * CF, "plus", "plus"),
    Term(-CF, "plus", "1+u"),
    Term(-CF, "1+u", "plus"),
    Term(2 * CF, "1", "1"),
    Term(2 * CF, "u", "u"),
    Term(4 * CF, "u", "u", longitudinal=True),
    Term(CF, "δ", "p ln", "z"),
    Term(CF, "plus", "p", "z"),
    Term(2 * CF, "1+u", "1", "z"),
    Term(-2 * CF, "u", "u", "z"),
    Term(-CF, "1+u", "1/u", "z"),
    Term(4 * CF, "u", "1−u", "z", longitudinal=True),
    Term(1 / 2, "r ln", "δ", "x"),
    Term(1 / 2, "r", "plus", "x"),
    Term(1 / 2, "r", "1/u", "x"),
    Term(-1, "r", "1", "x"),
    Term(4, "u(1−u)", "1", "x", longitudinal=True),
)
INCLUSIVE = (
    Term(CF, "L₋"),
    Term(-3 / 2 * CF, "plus"),
    Term(CF, "1+u"),
    Term(CF, "1"),
    Term(-(9 / 2 + 2 * ZETA2) * CF, "δ"),
    Term(2 * CF, "u", longitudinal=True),
    Term(1 / 2, "r ln", gluon="x"),
    Term(-1 / 2, "1", gluon="x"),
    Term(1, "u(1−u)", gluon="x"),
    Term(2, "u(1−u)", gluon="x", longitudinal=True),
)


@lru_cache(maxsize=4)
def _matrices(nodes: tuple[float, ...]) -> Array:
    matrix = convolution_on(np.array(nodes))
    return np.array([matrix(function) for function in FUNCTIONS.values()])


def convolving(nodes: Array, weights: Array) -> Array:
    """From weights (..., nodes) on u·g, those on u·(C ⊗ g): (..., FUNCTIONS, nodes)."""
    return np.tensordot(weights, _matrices(tuple(nodes)), (-1, 1))


def rate(terms: Sequence[Term], pdfs: Array, ffs: Array, charges: Array, coupling: Array) -> Array:
    """⟨Y F2 − y² F_L⟩ of each member.

    `pdfs` is (members, Q, partons, 2, FUNCTIONS): each convolved x·f, summed over x with the
    weights of ⟨Y g⟩ and of ⟨y² g⟩. `ffs` is (members, Q, partons, FUNCTIONS). The partons are the
    quarks, and then the gluon. `charges` (Q, quarks) holds e_q² where a quark is active, and
    `coupling` α_s/2π.
    """
    position = {name: index for index, name in enumerate(FUNCTIONS)}
    correction = np.zeros(())
    for term in terms:
        in_x, in_z = pdfs[..., position[term.in_x]], ffs[..., position[term.in_z]]
        in_x = in_x[..., 0] - term.longitudinal * in_x[..., 1]
        in_x = in_x[..., -1:] if term.gluon == "x" else in_x[..., :-1]
        in_z = in_z[..., -1:] if term.gluon == "z" else in_z[..., :-1]
        correction = correction + term.size * in_x * in_z
    born = pdfs[:, :, :-1, 0, position["δ"]] * ffs[:, :, :-1, position["δ"]]
    return np.asarray(np.sum(charges * (born + coupling[:, None] * correction), axis=(1, 2)))
