"""The hard factor of SIDIS."""

from kperp.theory.resummed.constants import CA, CF, ZETA2, ZETA3, ZETA4


def space_like_hard(nf: int) -> tuple[float, ...]:
    """The coefficients of a and a² in H = |C_V(Q²)|² at μ = Q, with a = α_s/4π.

    C_V is the space-like quark form factor of Becher, Neubert, Pecjak, hep-ph/0607228.
    """
    two = (
        CF * (511 / 8 + 13 * ZETA2 - 30 * ZETA3 - 39 / 2 * ZETA4)
        + CA * (-51157 / 648 - 337 / 18 * ZETA2 + 313 / 9 * ZETA3 + 22 * ZETA4)
        + nf / 2 * (4085 / 162 + 46 / 9 * ZETA2 + 4 / 9 * ZETA3)
    )
    return 2 * CF * (ZETA2 - 8), 2 * CF * two
