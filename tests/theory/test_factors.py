from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from kperp.data.points import load_points
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import simpson

from kperp.config.datasets import DEFAULT_DATASETS, Dataset
from kperp.config.physics import Cuts, Theory
from kperp.pdf.sets import load_pdf
from kperp.resources import DEFAULT_SET
from kperp.theory.convolution.factors import factors

TREE = Theory(hard_factor=1)
COPPER = Theory(hard_factor=1, target="isospin", mass_bin="integrate")
NLO = Theory(hard_factor="nlo", target="isospin", mass_bin="integrate")


@pytest.fixture(scope="module")
def pdf():
    return load_pdf(DEFAULT_SET)


@pytest.fixture(scope="module")
def points():
    return load_points(DEFAULT_DATASETS, Cuts())


@pytest.fixture(scope="module")
def panels(points):
    return points.drop_duplicates("panel")


@pytest.fixture(scope="module")
def reference(shared):
    return pd.read_csv(shared / "reference/panels.csv")


def at(panel, Q, xF):
    """Copies of a panel at the masses and xF given, each a bin of its own."""
    Q, xF = (grid.ravel() for grid in np.broadcast_arrays(Q, xF))
    return panel.iloc[np.zeros(len(Q), int)].assign(
        panel=range(len(Q)), Q=Q, Q_low=Q - 1e-4, Q_high=Q + 1e-4, xF=xF, xF_low=xF, xF_high=xF
    )


def test_kinematics(panels, reference):
    assert list(panels.dataset) == list(reference.dataset)
    columns = ["sqrt_s", "Q_low", "Q_high", "y", "x1", "x2"]
    assert_allclose(panels[columns], reference[columns], rtol=1e-3)


def test_tree_level_factor_and_its_spread(panels, pdf, reference):
    G = factors(panels, pdf, TREE)
    assert_allclose(G[0], reference.G_tree, rtol=1e-3)
    assert_allclose(G[1:].std(axis=0, ddof=1) / G[0], reference.G_tree_pdf_rel, rtol=1e-3)


def test_copper_bin_and_K_factor(panels, pdf, reference):
    pdf = replace(pdf, values=pdf.values[:1])
    G = factors(panels, pdf, COPPER)[0]
    assert_allclose(G, reference.G_copper_bin, rtol=3e-3)
    assert_allclose(factors(panels, pdf, NLO)[0] / G, reference.K_nlo_copper, rtol=3e-3)


def test_rows_keep_their_order_and_take_the_hard_factor(points, panels, pdf):
    shuffled = points.sample(60, random_state=1)
    expected = 2.5 * factors(panels, pdf, TREE)[:, shuffled.panel]
    assert_allclose(factors(shuffled, pdf, Theory(hard_factor=2.5)), expected, rtol=1e-14)


def test_each_member_has_its_own_K_factor(panels, pdf):
    alone = replace(pdf, values=pdf.values[[70]])
    assert_allclose(factors(panels[-2:], alone, NLO)[0], factors(panels[-2:], pdf, NLO)[70])


def test_negative_and_vanishing_members_stay_finite(panels, pdf):
    values = pdf.values[[0, 0, 0]]
    values[1, :3] *= -1  # the antiquarks
    values[2] = 0
    G = factors(panels[-1:], replace(pdf, values=values), TREE)[:, 0]
    assert_array_equal(G, [G[0], -G[0], 0])
    assert np.isfinite(factors(panels[-1:], replace(pdf, values=values), NLO)).all()


@pytest.mark.parametrize("row", [4, 22], ids=["fixed y", "fixed xF"])
def test_a_mass_bin_is_the_sum_of_thin_ones(panels, pdf, row):
    panel = panels.iloc[[row]]
    first = panel.iloc[0]
    Q = np.linspace(first.Q_low, first.Q_high, 21)
    thin = at(panel, Q, first.xF if first.fixed_xF else first.xF * Q / first.Q)
    density = factors(thin, pdf, Theory(hard_factor=1, target="isospin")) / 2e-4
    assert_allclose(factors(panel, pdf, COPPER)[:, 0], simpson(density, x=Q), rtol=3e-4)


@pytest.mark.parametrize("hard_factor", [1, "nlo"])
def test_an_xF_range_is_averaged_over(pdf, hard_factor):
    theory = Theory(hard_factor=hard_factor, target="isospin")
    e772 = load_points([Dataset.model_validate("E772")], Cuts()).iloc[[-1]]
    xF = np.linspace(0.1, 0.3, 11)
    slices = at(e772, e772.Q.item(), xF).assign(Q_low=e772.Q_low.item(), Q_high=e772.Q_high.item())
    mean = simpson(factors(slices, pdf, theory), x=xF) / 0.2
    assert_allclose(factors(e772, pdf, theory)[:, 0], mean, rtol=3e-4)
