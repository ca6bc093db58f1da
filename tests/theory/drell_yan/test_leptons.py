import numpy as np
import pytest
from numpy.testing import assert_allclose

from kperp.theory.drell_yan.leptons import LeptonCuts, acceptance


def by_counting(cuts, Q, y, qT):
    """Boost a fine grid of decays into the laboratory, and apply the cuts there."""
    cos = (np.arange(4000)[:, None] + 0.5) / 2000 - 1
    phi = (np.arange(200) + 0.5) * np.pi / 200
    M, pT, eta = np.hypot(Q, qT), [], []
    for sign in (1, -1):
        sin = sign * np.sqrt(1 - cos**2)
        px, py, pz = Q / 2 * sin * np.cos(phi), Q / 2 * sin * np.sin(phi), Q / 2 * sign * cos
        energy, px = (M * Q / 2 + qT * px) / Q, (qT * Q / 2 + M * px) / Q
        pT.append(np.hypot(px, py))
        eta.append(np.arcsinh((pz * np.cosh(y) + energy * np.sinh(y)) / pT[-1]))
    passed = (np.max(pT, axis=0) > cuts.harder) & (np.min(pT, axis=0) > cuts.softer)
    passed &= (np.min(eta, axis=0) > cuts.eta_low) & (np.max(eta, axis=0) < cuts.eta_high)
    return np.mean(passed * (1 + cos**2)) * 3 / 4


@pytest.mark.parametrize(
    ("cuts", "Q", "y", "qT"),
    [
        (LeptonCuts(25, 20, -2.4, 2.4), 55, 0.3, 3),
        (LeptonCuts(25, 20, -2.4, 2.4), 55, -1.9, 12),
        (LeptonCuts(30, 10, 2, 4.5), 91, 3.1, 18),
        (LeptonCuts(25, 15, -1, 1), 45, 0.2, 14),  # passes only by its recoil
        (LeptonCuts(20, 5, -2.4, 2.4), 60, 1.0, 70),  # the softer lepton passes in two ranges
        (LeptonCuts(0, 0, -2.4, 2.4), 30, 0.5, 25),  # a limit on η is crossed twice
        (LeptonCuts(25, 25), 91, 4, 10),
        (LeptonCuts(20, 20, 2, 4.5), 91, 1.9, 10),
    ],
)
def test_the_acceptance_is_what_counting_decays_gives(cuts, Q, y, qT):
    assert acceptance(cuts, Q, y, qT) == pytest.approx(by_counting(cuts, Q, y, qT), abs=2e-4)


def test_everything_passes_no_cuts():
    assert_allclose(acceptance(LeptonCuts(), 91, [0, -3, 1], [0, 20, 200]), 1, rtol=1e-12)


def test_the_acceptance_has_the_values_of_a_direct_integration():
    """From the direct integration that goes with the reference values of NangaParbat 1.5.0."""
    atlas = acceptance(LeptonCuts(20, 20, -2.4, 2.4), [66, 91.1876], [1.8, 0.2], [5, 18])
    assert_allclose(atlas, [0.442806, 0.778855], rtol=5e-4)
    assert_allclose(acceptance(LeptonCuts(20, 20, 2, 4.5), 116, 2.2, 18), 0.151790, rtol=5e-4)


def test_the_acceptance_matches_the_reference(evolution_table):
    for (pT, *eta), rows in evolution_table("lepton_cuts").groupby(["pTmin", "eta_min", "eta_max"]):
        found = acceptance(LeptonCuts(pT, pT, *eta), rows.Q, rows.y, rows.qT)
        assert_allclose(found, rows.P, rtol=5e-4)
