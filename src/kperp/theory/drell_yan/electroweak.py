"""The couplings of quarks and charged leptons to γ* and Z."""

import numpy as np

from kperp.arrays import Array

M_Z, GAMMA_Z = 91.1876, 2.4955  # GeV
SIN2_THETA = 0.23121
ALPHA_AT_Z = 0.00776578
_M_TAU = 1.777  # GeV


def alpha(Q: Array, masses: tuple[float, ...]) -> Array:
    """The one-loop running coupling: d(1/α)/d ln Q = −(2/3π) Σ N_c e².

    The sum is over the fermions lighter than Q, without the top. `masses` are charm's and bottom's.
    """
    always = 2 + 3 * (4 + 1 + 1) / 9  # e, μ, u, d, s
    heavy = zip((_M_TAU, *masses), (1, 4 / 3, 1 / 3), strict=True)
    running = always * np.log(M_Z / Q) + sum(
        charges * np.log(M_Z / np.maximum(Q, mass)) for mass, charges in heavy
    )
    return np.asarray(1 / (1 / ALPHA_AT_Z + 2 / (3 * np.pi) * running))


def charge_squared(pid: int, Q: Array) -> Array:
    """The effective e_q² of γ*, Z and their interference (as in arXiv:1912.07550).

    c_q = e_q² − 2 e_q V_q V_l κ Q² (Q² − M_Z²)/D + (V_l² + A_l²)(V_q² + A_q²) κ² Q⁴/D
    V = T3 − 2e sin²θ,  A = T3,  κ = 1/(4 sin²θ cos²θ),  D = (Q² − M_Z²)² + M_Z² Γ_Z²
    """
    charge, isospin = (-1 / 3, -1 / 2) if pid % 2 else (2 / 3, 1 / 2)
    quark, lepton = isospin - 2 * charge * SIN2_THETA, -1 / 2 + 2 * SIN2_THETA
    kappa = 1 / (4 * SIN2_THETA * (1 - SIN2_THETA))
    propagator = kappa * Q**2 / (Q**2 - M_Z**2 + 1j * M_Z * GAMMA_Z)
    interference = -2 * charge * quark * lepton * propagator.real
    return (
        charge**2 + interference + (lepton**2 + 1 / 4) * (quark**2 + 1 / 4) * abs(propagator) ** 2
    )
