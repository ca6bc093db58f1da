"""The matching coefficients C(z) of the unpolarised quark TMD, at μ = √ζ = b0/b.

    C(z) = regular(z) + plus · [1/(1−z)]₊ + delta · δ(1−z)

They are those of Echevarria, Scimemi, Vladimirov, arXiv:1604.07869. A channel is named after the
PDF that it multiplies: the quark itself, its antiquark, the singlet Σ or the gluon. The part of the
quark channel that is proportional to nf is a channel of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from kperp.arrays import Array
from kperp.theory.resummed.constants import CA, CF, ZETA2, ZETA3, ZETA4


@dataclass(frozen=True)
class Coefficient:
    """regular(z) + plus · [1/(1−z)]₊ + delta · δ(1−z) + log_plus · [ln(1−z)/(1−z)]₊."""

    regular: Callable[[Array], Array]
    plus: float = 0.0
    delta: float = 0.0
    log_plus: float = 0.0


@dataclass(frozen=True, eq=False)
class Matching:
    """The coefficients of a and of a² for one kind of TMD, by channel."""

    one_loop: dict[str, Coefficient]
    two_loops: dict[str, Coefficient]


# Least-squares weights of `fitting_basis`, to the two-loop functions as APFEL++ 4.8.0
# (V. Bertone, arXiv:1708.00911) evaluates them for 1e-5 ≤ z ≤ 1 − 1e-6.
_WEIGHTS = {
    "quark": (
        *(0.0, -16.3626026, 5.767072, 7.7723023, 4.7191075, -1.340756),
        *(-8.0287906, -2.0025719, -0.7408201),
        *(-7.604794, -9.8985776, -0.7856583),
        *(1.1595116, -9.0102713, 0.431715),
        *(22.2216498, -7.1111494, -9e-07),
        *(-21.3168956, 3.0794154, -0.0246929),
        *(0.3892888, -2.5593355, -0.6279021),
    ),
    "quark_per_flavour": (
        *(0.0, -3.6524085, -2.4111257, -2.9920537, 0.5578483, 0.004093),
        *(1.4819725, 0.4444879, 1.3e-06),
        *(1.1525556, 0.4130669, -0.0004204),
        *(-0.6241102, 0.2567919, -0.1854681),
        *(3.74e-05, 2.6e-06, 1e-07),
        *(0.1650386, 0.0224277, 0.0011894),
        *(0.4240172, -0.0240959, 0.0262515),
    ),
    "antiquark": (
        *(0.0, -3.341947, 5.5931736, 7.7211626, -15.5805697, 5.6205316),
        *(-1.3294759, 0.0005219, 0.1481693),
        *(-22.4826747, -3.8765895, -0.306701),
        *(-9.3386661, 15.6799271, -1.039133),
        *(0.0025418, 0.0001775, 4.2e-06),
        *(13.320079, 1.7733027, 0.091532),
        *(39.9373077, -0.5094465, 2.4738941),
    ),
    "singlet": (
        *(2.6451727, -3.1019785, -0.040561, -0.2444244, 0.8340669, -0.0924111),
        *(2.7019522, -0.6631863, 0.4445643),
        *(-4.4827258, -0.4177931, 0.4870234),
        *(1.93801, -2.3790879, -0.2794189),
        *(-2.77e-05, -1.9e-06, 0.0),
        *(-0.1610795, -0.0212516, -0.0010823),
        *(-0.5022576, 0.0017054, -0.0313399),
    ),
    "gluon": (
        *(5.9516379, 4.291641, -18.2653769, -42.1053795, 37.5474576, -2.8657007),
        *(10.7022195, -1.2293955, 0.7756007),
        *(-13.8494499, 7.1279199, 1.7262225),
        *(-78.0830771, -34.6236042, -2.4714583),
        *(-1.6610673, 0.0004138, 0.5555659),
        *(17.9028692, -2.8375632, -1.0062416),
        *(41.8530805, 4.9606163, 3.0772169),
    ),
}


def fitting_basis(z: Array) -> list[Array]:
    """The terms z⁻¹ … z⁴, and wᵖ lnʲ w for w = z and 1 − z, with p ≤ 2 and 1 ≤ j ≤ 3."""
    powers = [z**p for p in range(-1, 5)]
    logs = [w**p * np.log(w) ** j for w in (z, 1 - z) for p in range(3) for j in (1, 2, 3)]
    return powers + logs


def _fitted(channel: str, z: Array) -> Array:
    return np.tensordot(_WEIGHTS[channel], fitting_basis(z), axes=1)


ONE_LOOP = {
    "quark": Coefficient(lambda z: 2 * CF * (1 - z), delta=-CF * ZETA2),
    "gluon": Coefficient(lambda z: 2 * z * (1 - z)),
}
TWO_LOOPS = {
    "quark": Coefficient(
        partial(_fitted, "quark"),
        plus=CF * CA * (28 * ZETA3 - 808 / 27),
        delta=CF * CA * (1214 / 81 - 67 / 6 * ZETA2 - 77 / 9 * ZETA3 + 5 * ZETA4)
        + CF**2 * 5 / 4 * ZETA4,
    ),
    "quark_per_flavour": Coefficient(
        partial(_fitted, "quark_per_flavour"),
        plus=CF * 112 / 27,
        delta=CF * (-164 / 81 + 5 / 3 * ZETA2 + 14 / 9 * ZETA3),
    ),
    "antiquark": Coefficient(partial(_fitted, "antiquark")),
    "singlet": Coefficient(partial(_fitted, "singlet")),
    "gluon": Coefficient(partial(_fitted, "gluon")),
}
OF_PDFS = Matching(ONE_LOOP, TWO_LOOPS)
