"""The form that training uses, against the multiplicities summed term by term."""

import numpy as np
import pandas as pd
import pytest

from kperp.analysis.asked_table import asked_points
from kperp.config.run import Config
from kperp.config.training import Truth
from kperp.models.trainable.jacobian import Block, HeadJacobian
from kperp.numerics.b_grid import b_grid
from kperp.numerics.library import constant
from kperp.theory.sidis.tables import MultiplicityTables
from kperp.theory.theory import Theory
from kperp.theory.trainable.form import Derivatives

TRUTH = Truth(width=0.4, x_slope=-3, power=6, kernel=0.1, flavour_split=0.6)
PANELS = {
    "target": ["D", "p", "n"],
    "hadron": ["h-", "K+", "pi-"],
    "sqrt_s": [17.35, 7.26, 45],
    "x_low": [0.1, 0.2, 0.02],
    "x_high": [0.21, 0.35, 0.2],
    "Q2_low": [16, 2.73, 10],
    "Q2_high": [81, 20, 300],
    "z_low": [0.4, 0.2, 0.3],
    "z_high": [0.6, 0.25, 0.7],
}
TABLE = pd.DataFrame(PANELS).merge(
    pd.DataFrame({"PT_low": [0, 0.2], "PT_high": [0.2, 0.3]}), "cross"
)


def theory_of(collinear, table=TABLE, **settings):
    config = Config(preset="sidis", theory=settings)
    return Theory.of(asked_points(config, table, {}), collinear, config.theory)


@pytest.fixture(scope="module")
def theory(central):
    return theory_of(central)


@pytest.mark.parametrize("settings", [{}, {"order": "NLL"}, {"mu0": 2}])
def test_the_modes_hold_all_terms(central, settings):
    theory = theory_of(central, **settings)

    def learned(terms, hadron):
        Q, x, z, of_proton, of_hadron = terms.T
        s = theory.setup.proton.true_factor(TRUTH, of_proton.astype(int), x, Q, b_grid())
        return (s * hadron.true_factor(TRUTH, of_hadron.astype(int), z, Q, b_grid()))[None]

    tables = MultiplicityTables(theory.points, central, theory.settings)
    (expected,) = tables.multiplicities(central, tables.learned(learned))
    np.testing.assert_allclose(theory.factors[0] * theory.true_kernels(TRUTH), expected, rtol=3e-4)


def test_a_point_does_not_depend_on_the_others_of_its_table(central, theory):
    alone = theory_of(central, TABLE[2:3])
    values = [of.factors[0] * of.true_kernels(TRUTH) for of in (theory, alone)]
    assert values[0][2] == pytest.approx(values[1][0], rel=1e-5)


def test_the_deuteron_is_the_mean_of_proton_and_neutron(central):
    table = pd.concat([TABLE[:1]] * 3, ignore_index=True).assign(target=[*"pnD"], hadron="pi+")
    config = Config(preset="sidis")
    tables = MultiplicityTables(asked_points(config, table, {}), central, config.theory)
    for (rate,) in tables.rates(central):
        assert rate[2] == pytest.approx(rate[:2].mean()) and rate[0] > 1.1 * rate[1]


def test_training_has_the_forms_values_and_derivatives(theory):
    form, rng = theory.form(None, Config().stage2.quadrature), np.random.default_rng(0)
    values, derivatives, steps = {}, {}, {}
    for name, request in form.requests.items():
        places = len(request.places) if request.places else 1
        values[name] = rng.uniform(0.5, 1, (places, len(request.b))) * np.exp(-request.b)
        of_values = rng.normal(size=(places, 2, len(request.b))) * np.exp(-request.b)
        of_head = rng.normal(size=(places, 2, 1))
        derivatives[name] = Derivatives(
            constant(of_values[None]), HeadJacobian(Block(constant(of_head[None])))
        )
        steps[name] = 1e-5 * np.sum(of_values * of_head, axis=1)
    tensors = {name: constant(of[None]) for name, of in values.items()}
    trainable = form.trainable()
    np.testing.assert_allclose(trainable.kernel(tensors)[0], form(values), rtol=1e-4)
    mixture = rng.normal(size=len(form.panel))
    gradients = trainable.gradient(tensors, constant(mixture[None]))
    for name, jacobian in trainable.jacobian(tensors, derivatives).items():
        up, down = (form(values | {name: values[name] + sign * steps[name]}) for sign in (1, -1))
        np.testing.assert_allclose(jacobian[0, 0], (up - down) / 2e-5, rtol=1e-3, atol=1e-5)
        along = np.sum(gradients[name][0] * steps[name])
        np.testing.assert_allclose(along, mixture @ (up - down) / 2, rtol=2e-3)


def test_a_large_kernel_does_not_blow_up_a_bin_below_the_reference_scale(central):
    low = TABLE[2:3].assign(Q2_low=2.73, Q2_high=3.5)
    form, b = theory_of(central, low).form(None, None), b_grid()
    g_K = 0.1 * b**2 / np.hypot(1, b / 2)
    # The transforms of a network's profiles end in a floor like this one.
    profiles = {
        name: np.tile(np.exp(-(b**2) / 3) + 1e-4, (len(request.places), 1))
        for name, request in form.requests.items()
        if request.places
    }
    tame, wild = (form(profiles | {"collins_soper": g[None]}) for g in (g_K, g_K + (b / 5) ** 4))
    np.testing.assert_allclose(wild, tame, rtol=0.01)


def test_shape_only_frees_each_panel():
    config = Config(preset="sidis", theory={"sidis": {"omega": "shape_only"}})
    points = asked_points(config, TABLE, {})
    process = Theory(points, config.theory, {}, {}, {}).processes[0]
    effects = np.array(list(process.nuisances(points).values()))
    np.testing.assert_array_equal(effects[4:], np.eye(3).repeat(2, axis=1))
    assert process.nuisances(points[2:3]).keys() < process.nuisances(points).keys()
