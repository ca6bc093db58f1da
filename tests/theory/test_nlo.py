"""The rapidity distribution's K-factor against the inclusive NLO Drell-Yan cross-section."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import roots_sh_legendre

from kperp.pdf.sets import load_pdf
from kperp.resources import DEFAULT_SET
from kperp.theory.convolution.nlo import nlo_correction

CHARGES = {1: -1 / 3, 2: 2 / 3, 3: -1 / 3}


def rapidities(tau):
    """x1, x2 and the weights of ∫dY at x1 x2 = tau, along the last axis."""
    t, weights = roots_sh_legendre(40)
    span = -np.log(tau)
    return tau ** (1 - t), tau**t, span * weights


def fluxes(pdf, tau, Q, z_over_a):
    """∫dY of the quark-antiquark and quark-gluon luminosities, in terms of x·f."""
    x1, x2, weights = rapidities(tau)

    def beam(pid):
        return pdf.xf(pid, x1, Q)[0]

    def target(pid):
        neutron = np.sign(pid) * (3 - abs(pid)) if abs(pid) < 3 else pid
        return z_over_a * pdf.xf(pid, x2, Q)[0] + (1 - z_over_a) * pdf.xf(neutron, x2, Q)[0]

    qq = qg = 0
    for q, charge in CHARGES.items():
        qq += charge**2 * (beam(q) * target(-q) + beam(-q) * target(q))
        qg += charge**2 * ((beam(q) + beam(-q)) * target(21) + beam(21) * (target(q) + target(-q)))
    return np.sum(weights * qq, axis=-1), np.sum(weights * qg, axis=-1)


def inclusive_correction(pdf, tau, Q, z_over_a):
    """(α_s/2π) ∫dz [C_F D_q(z) F_qq(τ/z) + T_F D_g(z) F_qg(τ/z)] in MS-bar, with

    D_q = 4 (1+z²) [ln(1−z)/(1−z)]₊ − 2 (1+z²) ln z/(1−z) + (2π²/3 − 8) δ(1−z)
    D_g = (z² + (1−z)²) ln((1−z)²/z) + 1/2 + 3z − 7z²/2
    """
    t, dt = roots_sh_legendre(100)
    z, dz = 1 - (1 - tau) * t**2, 2 * (1 - tau) * t * dt
    qq, qg = fluxes(pdf, tau / z[:, None], Q, z_over_a)
    born, _ = fluxes(pdf, tau, Q, z_over_a)
    plus = dz @ (4 * np.log(1 - z) / (1 - z) * ((1 + z**2) * qq - 2 * born))
    plus += 4 * born * np.log(1 - tau) ** 2  # the subtraction below z = τ
    quark = plus - dz @ (2 * (1 + z**2) * np.log(z) / (1 - z) * qq) + (2 * np.pi**2 / 3 - 8) * born
    D_g = (z**2 + (1 - z) ** 2) * np.log((1 - z) ** 2 / z) + 0.5 + 3 * z - 3.5 * z**2
    return pdf.alpha_s(Q) / (2 * np.pi) * (4 / 3 * quark + dz @ (D_g * qg) / 2)


@pytest.mark.parametrize(
    ("tau", "Q", "z_over_a"), [(0.03, 4.5, 1.0), (0.08, 8.0, 29 / 63), (0.2, 15.0, 0.0)]
)
def test_integrated_over_rapidity_it_is_the_inclusive_correction(tau, Q, z_over_a):
    pdf = load_pdf(DEFAULT_SET)
    pdf = replace(pdf, values=pdf.values[:1])
    x1, x2, weights = rapidities(tau)
    ours = weights @ [nlo_correction(pdf, *x, Q, z_over_a)[0] for x in zip(x1, x2, strict=True)]
    # K − 1 is compared, which is stricter than comparing K.
    assert_allclose(ours, inclusive_correction(pdf, tau, Q, z_over_a), rtol=1e-3)
