"""Anomalous dimensions and the hard factor, as series in a = α_s/4π.

Each function gives the coefficients of a, a², … for `nf` light flavours.
"""

from collections.abc import Sequence
from math import pi

import numpy as np

from kperp.arrays import Array
from kperp.theory.resummed.constants import CA, CF, TF, ZETA2, ZETA3, ZETA4, ZETA5

# The quartic Casimirs d_F·d_F / N_c and d_F·d_A / N_c.
_D_FF, _D_FA = 5 / 36, 5 / 2


def series(coefficients: Sequence[float], a: Array, loops: int) -> Array:
    """Σ c_n aⁿ for n from 1 to `loops`."""
    return np.asarray(np.polynomial.polynomial.polyval(a, [0.0, *coefficients[:loops]]))


def gamma_K(nf: int) -> tuple[float, ...]:
    """γ_K = −dK/d ln μ = 8 C_F a + …, twice the cusp anomalous dimension.

    Three loops: Moch, Vermaseren, Vogt, hep-ph/0403192. Four: Henn, Korchemsky, Mistlberger,
    arXiv:1911.10174, and von Manteuffel, Panzer, Schabinger, arXiv:2002.04617.
    """
    z2, z3, z5 = ZETA2, ZETA3, ZETA5
    two = CA * (268 / 9 - 8 * z2) - 40 / 9 * nf
    three = (
        CA**2 * (490 / 3 - 1072 / 9 * z2 + 88 / 3 * z3 + 176 / 5 * z2**2)
        + CA * nf * (-836 / 27 + 160 / 9 * z2 - 112 / 3 * z3)
        + CF * nf * (-110 / 3 + 32 * z3)
        - 16 / 27 * nf**2
    )
    four = (
        CA**3 * (84278 / 81 - 88400 / 81 * z2 + 20944 / 27 * z3 + 3608 / 5 * z2**2)
        - CA**3 * (352 / 3 * z2 * z3 + 3608 / 9 * z5 + 16 * z3**2 + 20032 / 105 * z2**3)
        + CA**2 * nf * (-24137 / 81 + 20320 / 81 * z2 - 23104 / 27 * z3 - 352 / 15 * z2**2)
        + CA**2 * nf * (448 / 3 * z2 * z3 + 2096 / 9 * z5)
        + CA * CF * nf * (-34066 / 81 + 440 / 3 * z2 + 3712 / 9 * z3 - 352 / 5 * z2**2)
        + CA * CF * nf * (160 * z5 - 128 * z2 * z3)
        + CF**2 * nf * (572 / 9 + 592 / 3 * z3 - 320 * z5)
        + CA * nf**2 * (923 / 81 - 608 / 81 * z2 + 2240 / 27 * z3 - 224 / 15 * z2**2)
        + CF * nf**2 * (2392 / 81 - 640 / 9 * z3 + 64 / 5 * z2**2)
        + nf**3 * (64 / 27 * z3 - 32 / 81)
    )
    quartic = _D_FF * nf * (256 * z2 - 256 / 3 * z3 - 1280 / 3 * z5) + _D_FA * (
        -128 * z2 + 128 / 3 * z3 + 3520 / 3 * z5 - 384 * z3**2 - 7936 / 35 * z2**3
    )
    return 8 * CF, 2 * CF * two, 2 * CF * three, 2 * (CF * four + quartic)


def gamma_F(nf: int) -> tuple[float, ...]:
    """γ_F = d ln f̃ / d ln μ at ζ = μ², which is 6 C_F a + ….

    It is −γ^V of Becher, Neubert, Pecjak, hep-ph/0607228.
    """
    z3, z5, n = ZETA3, ZETA5, TF * nf
    two = (
        CF * (-3 + 4 * pi**2 - 48 * z3)
        + CA * (-961 / 27 - 11 / 3 * pi**2 + 52 * z3)
        + n * (260 / 27 + 4 / 3 * pi**2)
    )
    three = (
        CF**2 * (-29 - 6 * pi**2 - 16 / 5 * pi**4 - 136 * z3 + 32 / 3 * pi**2 * z3 + 480 * z5)
        + CF * CA * (-151 / 2 + 410 / 9 * pi**2 + 494 / 135 * pi**4)
        - CF * CA * (1688 / 3 * z3 + 16 / 3 * pi**2 * z3 + 240 * z5)
        - CA**2 * (139345 / 1458 + 7163 / 243 * pi**2 + 83 / 45 * pi**4)
        + CA**2 * (7052 / 9 * z3 - 88 / 9 * pi**2 * z3 - 272 * z5)
        + CF * n * (5906 / 27 - 52 / 9 * pi**2 - 56 / 27 * pi**4 + 1024 / 9 * z3)
        + CA * n * (-34636 / 729 + 5188 / 243 * pi**2 + 44 / 45 * pi**4 - 3856 / 27 * z3)
        + n**2 * (19336 / 729 - 80 / 27 * pi**2 - 64 / 27 * z3)
    )
    return 6 * CF, -CF * two, -CF * three


def collins_soper(nf: int) -> tuple[float, ...]:
    """K(b, μ) at μ = b0/b, where its logarithms vanish. It starts at a².

    Three loops: Li, Zhu, arXiv:1604.01404, and Vladimirov, arXiv:1610.05791, whose D is −K/2.
    """
    z2, z3, z4, z5 = ZETA2, ZETA3, ZETA4, ZETA5
    two = CA * (28 * z3 - 808 / 27) + 112 / 27 * nf
    three = (
        CA**2 * (-297029 / 729 + 6392 / 81 * z2 + 12328 / 27 * z3 + 154 / 3 * z4)
        - CA**2 * (176 / 3 * z2 * z3 + 192 * z5)
        + CA * nf * (62626 / 729 - 824 / 81 * z2 - 904 / 27 * z3 + 20 / 3 * z4)
        + CF * nf * (1711 / 27 - 304 / 9 * z3 - 16 * z4)
        - nf**2 * (1856 / 729 + 32 / 9 * z3)
    )
    return 0.0, CF * two, CF * three


def hard(nf: int) -> tuple[float, ...]:
    """H − 1 at μ = Q, where H = |C_V(−Q²)|² is the square of the time-like quark form factor.

    Becher, Neubert, Xu, arXiv:0710.0680.
    """
    two = (
        CF * (511 / 4 - 83 / 3 * pi**2 + 67 / 30 * pi**4 - 60 * ZETA3)
        + CA * (-51157 / 324 + 1061 / 54 * pi**2 - 8 / 45 * pi**4 + 626 / 9 * ZETA3)
        + nf * (4085 / 162 - 91 / 27 * pi**2 + 4 / 9 * ZETA3)
    )
    return CF * (7 / 3 * pi**2 - 16), CF * two
