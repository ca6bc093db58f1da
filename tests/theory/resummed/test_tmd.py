from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j0

from kperp.errors import KperpError
from kperp.numerics.quadrature import gauss
from kperp.pdf.sets import load_pdf
from kperp.resources import DEFAULT_SET
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.hankel import Hankel
from kperp.theory.resummed.scale import b_of_scale, mu_b
from kperp.theory.resummed.sudakov import Sudakov
from kperp.theory.resummed.tmd import PerturbativeTmd


@pytest.fixture(scope="module")
def tmd(central):
    return PerturbativeTmd(central, Accuracy())


def gaussian(width):
    """The learned factor of a profile with ⟨k²⟩ = width (1 + x)."""
    return lambda x, Q, b: np.exp(-width * (1 + x[:, None]) * b**2 / 4)


@pytest.mark.parametrize("order", ["NLL", "NNLL", "NNLL'", "N3LL"])
def test_the_tmd_matches_the_reference(evolution_table, central, order):
    rows = evolution_table("tmd_b").query("order == @order")
    tmd = PerturbativeTmd(central, Accuracy(order, "map"))
    found, light = rows.x * tmd.b_space(rows.pid, rows.x, rows.b, rows.Q)[0], rows.pid <= 3
    assert_allclose(found[light], rows.xf_tmd[light], rtol=1e-3)
    assert_allclose(found[~light], rows.xf_tmd[~light], atol=5e-4)


def test_the_primed_order_is_nnll_matching_with_nll_evolution(evolution_table, central):
    rows = evolution_table("tmd_b").query("pid <= 3")
    nll, nnll = (rows[rows.order == order].reset_index() for order in ("NLL", "NNLL"))
    found = PerturbativeTmd(central, Accuracy("NLL'", "map")).b_space(nll.pid, nll.x, nll.b, nll.Q)
    assert_allclose(nll.x * found[0], nnll.xf_matched * nll.sudakov, rtol=1e-3)


def test_the_up_quark_has_the_values_of_apfel(central):
    """x·f̃ at x = 0.01 from APFEL++ 4.8.0 and NangaParbat 1.5.0, for NNPDF4.0."""
    tmd = PerturbativeTmd(central, Accuracy("N3LL", "map"))
    found = 0.01 * tmd.b_space(2, 0.01, [0.02, 0.3, 1.5], [[5], [91.1876]])[0]
    expected = [[0.555426, 0.540782, 0.416425], [0.770950, 0.321472, 0.131841]]
    assert_allclose(found, expected, rtol=1e-3)


@pytest.mark.parametrize("scale", ["smooth", "map"])
def test_the_scale_runs_from_Q_to_mu0(scale):
    found = mu_b([0, 0.03, 1e4], 1000, Accuracy(scale=scale, mu0=2))
    assert_allclose(found, [1000, 1.1229 / 0.03, 2], rtol=2e-3)


def test_a_quark_heavier_than_mu_b_has_no_tmd(tmd):
    assert not tmd.b_space([[5], [-5]], 0.01, [0.3, 2], 91).any()
    assert (tmd.b_space([5, 4], 0.01, [0.2, 2], 91) > 0).all()


def test_the_kernel_is_the_derivative_in_zeta(tmd, central):
    """d ln R / d ln Q = K(b, Q) + γ_F(Q), and the second term does not depend on b."""
    b, Q = np.array([0.05, 0.2, 0.5, 3.0]), 20.0
    mu, R = mu_b(b, np.inf, tmd.accuracy), Sudakov(central, tmd.accuracy).factor
    slope = np.log(R(mu, Q * np.exp(1e-4)) / R(mu, Q * np.exp(-1e-4))) / 2e-4
    assert_allclose(np.diff(slope), np.diff(tmd.collins_soper(b, Q)), rtol=1e-6)


def test_the_kernel_has_its_two_loop_value_at_mu_b(central):
    tmd = PerturbativeTmd(central, Accuracy("NNLL"))
    mu = mu_b(0.1, np.inf, tmd.accuracy)
    expected = 42.58099 * (central.alpha_s(mu) / (4 * np.pi)) ** 2
    assert tmd.collins_soper(0.1, mu) == pytest.approx(expected, rel=1e-6)


def test_the_transform_of_a_gaussian_is_a_gaussian():
    hankel, k = Hankel(20.0), np.array([0, 0.3, 1, 2.5, 8, 40, 300])
    found = hankel.weights(k) @ hankel.from_learned @ np.exp(-(hankel.learned_b**2) / 4)
    assert_allclose(found, 2 * np.exp(-(k**2)), atol=2e-6)


@pytest.mark.parametrize(("pid", "Q"), [(2, 2.0), (-1, 4.0), (3, 10.0), (2, 91.0)])
def test_the_integral_over_k_is_the_matched_pdf(tmd, pid, Q):
    edges = np.concatenate([[0], np.geomspace(0.1, Q, 16), Q * np.arange(1.2, 12.1, 0.2)])
    k, dk = (part.ravel() for part in gauss(edges[:-1], edges[1:], 12))
    # The step at the bottom mass leaves a tail that oscillates for ever, so it is faded out.
    fade = np.exp(-((k / (8 * Q)) ** 8))
    total = tmd.k_space(pid, 0.05, k, Q, gaussian(0.3)) @ (2 * np.pi * k * dk * fade)
    assert_allclose(total, tmd.collinear(pid, 0.05, Q), rtol=1e-4)


@pytest.mark.parametrize("scale", ["smooth", "map"])
@pytest.mark.parametrize(
    ("pid", "Q", "width"), [(2, 2, 0.03), (-1, 6, 0.5), (5, 50, 2), (1, 200, 1)]
)
def test_the_transform_is_the_plain_integral(central, scale, pid, Q, width):
    tmd, x, k = (
        PerturbativeTmd(central, Accuracy(scale=scale)),
        0.02,
        Q * np.array([0, 0.05, 0.4, 1]),
    )
    step = b_of_scale(central.masses[1], np.array([Q]), tmd.accuracy)
    edges = np.union1d(np.r_[0, step, np.geomspace(1e-4, 0.1, 30)], np.arange(0.1, 60, 0.05))
    b, db = (part.ravel() for part in gauss(edges[:-1], edges[1:], 12))
    integrand = tmd.b_space(pid, x, b, Q) * gaussian(width)(np.array([x]), Q, b)
    expected = (integrand * b * db) @ j0(np.outer(b, k)) / (2 * np.pi)
    found = tmd.k_space(pid, x, k, Q, gaussian(width))
    assert_allclose(found, expected, rtol=3e-4, atol=1e-9 * expected.max())


def test_a_longer_reach_in_b_resolves_a_cusp_in_k(central):
    """At NLL and Q = μ0 the TMD is the PDF times the profile, here exp(−k/λ) / 2πλ²."""
    tmd, k, slope = PerturbativeTmd(central, Accuracy("NLL")), np.array([0, 0.02, 0.3, 1.5]), 0.3

    def learned(x, Q, b):
        return (1 + (slope * b) ** 2) ** -1.5

    expected = central.xf(2, 0.1, 1.65) / 0.1 * np.exp(-k / slope) / (2 * np.pi * slope**2)
    assert_allclose(tmd.k_space(2, 0.1, k[2:], 1.65, learned)[0], expected[2:], rtol=1e-3)
    assert_allclose(tmd.k_space(2, 0.1, k, 1.65, learned, b_max=2000)[0], expected, rtol=3e-3)


def test_scattered_points_and_members_agree_with_single_ones(wide_pdf):
    random = np.random.default_rng(1)
    pid, x = random.choice([2, -4], 700), 10 ** random.uniform(-4, -0.3, 700)
    Q = 2 * 100 ** random.random(700)
    k, widths = 0.2 * Q * random.random(700), np.array([0.2, 0.5, 1.0])
    three = PerturbativeTmd(replace(wide_pdf, values=wide_pdf.values[:3]), Accuracy())
    found = three.k_space(pid, x, k, Q, lambda *at: np.stack([gaussian(w)(*at) for w in widths]))
    last = PerturbativeTmd(replace(wide_pdf, values=wide_pdf.values[2:3]), Accuracy())
    for i in (0, 345, 699):
        alone = last.k_space(pid[i], x[i], [k[i], 0], Q[i], gaussian(widths[2]))
        assert found[2, i] == pytest.approx(alone[0, 0], rel=1e-9)


def test_no_points_give_no_values(tmd):
    assert tmd.b_space(2, [], 1, 10).shape == tmd.k_space(2, [], 1, 10, gaussian(1)).shape == (1, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((21, 0.1, 1, 10), "no TMD for the id 21"),
        ((2, 1e-6, 1, 10), "x = 1e-06 is outside"),
        ((2, 0.1, -1, 10), "[bk] = -1 is outside"),
        ((2, 0.1, np.nan, 10), "[bk] = nan is outside"),
        ((2, 0.1, 1, 1.5), "Q = 1.5 is outside .* 1.65 ≤ Q ≤ 1000"),
    ],
)
def test_nothing_is_extrapolated(tmd, arguments, message):
    with pytest.raises(KperpError, match=message):
        tmd.b_space(*arguments)
    with pytest.raises(KperpError, match=message):
        tmd.k_space(*arguments, gaussian(1))


def test_tables_that_cannot_serve_are_refused(tmd, central):
    with pytest.raises(KperpError, match="lacks charm and bottom"):
        PerturbativeTmd(load_pdf(DEFAULT_SET), Accuracy())
    with pytest.raises(KperpError, match="μ0 = 1 GeV is outside"):
        PerturbativeTmd(central, Accuracy(mu0=1))
    with pytest.raises(KperpError, match="b = 0 is outside"):
        tmd.collins_soper(0, 2)
