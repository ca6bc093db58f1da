"""The TMD FFs and the multiplicities against APFEL++ and NangaParbat."""

import numpy as np
import pytest

from kperp.analysis.asked_table import asked_points
from kperp.config.run import Config
from kperp.numerics.b_grid import b_grid
from kperp.theory.fragmentation.coefficients import OF_FRAGMENTATION
from kperp.theory.setup import setup
from kperp.theory.sidis.hard import space_like_hard
from kperp.theory.sidis.lepton_bin import NUCLEON_MASS
from kperp.theory.sidis.tables import MultiplicityTables

CONFIG = Config(preset="sidis")


def learned(terms, hadron):
    """The references' whole learned factor."""
    Q, z = terms[:, :1], terms[:, 2:3]
    return np.exp(-(0.10 + 0.04 / z**2 + 0.04 * np.log(Q**2)) * b_grid() ** 2)[None]


def computed(table, central, config=CONFIG):
    """Each row's multiplicity without ω₀, and its three rates."""
    points = asked_points(config, table, {})
    tables = MultiplicityTables(points, central, config.theory)
    rates = tables.rates(central)
    values = tables.multiplicities(central, tables.learned(learned)) / rates.omega
    return values[0], type(rates)(*(of_members[0] for of_members in rates))


def at_points(reference, sqrt_s, **more):
    rows = {"target": "p", "hadron": "pi+", "sqrt_s": sqrt_s, "Q2": reference["Q"] ** 2}
    return reference[["x", "z"]].assign(**rows, **more)


def inelasticity(reference, sqrt_s):
    y = reference["Q"] ** 2 / (reference["x"] * (sqrt_s**2 - NUCLEON_MASS**2))
    return y, 1 + (1 - y) ** 2


def test_the_hard_factor(sidis_reference):
    for row in sidis_reference("hard_sidis").itertuples():
        assert space_like_hard(row.nf)[row.power_of_a - 1] == pytest.approx(row.value, rel=1e-9)


def test_the_matching_coefficients(sidis_reference):
    reference = sidis_reference("matching_ff").query("part == 'regular' and z > 0.05")
    names = {"qq": "quark", "qqbar": "antiquark", "ps": "singlet", "qg": "gluon"}
    for (loops, channel), rows in reference.groupby(["loops", "channel"]):
        of_order = (OF_FRAGMENTATION.one_loop, OF_FRAGMENTATION.two_loops)[loops - 1]
        z = rows["z"].to_numpy()
        np.testing.assert_allclose(of_order[names[channel]].regular(z), rows["c0"], 1e-5, 1e-4)
        if rows["c1"].any():
            np.testing.assert_allclose(of_order["quark_per_flavour"].regular(z), rows["c1"], 1e-5)


@pytest.mark.parametrize("order", ["NLL", "NNLL", "NNLL'", "N3LL"])
def test_the_tmd_ffs(sidis_reference, central, order):
    rows = sidis_reference("tmdff_b").query("order == @order")
    pion = setup(Config(preset="sidis", theory={"order": order}).theory).distribution("FF_pi+")
    tmd = pion.perturbative(central).b_space(rows["pid"], rows["z"], rows["b"], rows["Q"])[0]
    miss = np.abs(tmd * rows["z"] ** 3 / rows["z3D_tmd"] - 1)
    is_charm = rows["pid"].abs() == 4
    assert miss[~is_charm].max() < 1e-3 and miss[is_charm].max() < 5e-3


@pytest.mark.parametrize("sqrt_s", [19, 1000])
def test_the_collinear_rates(sidis_reference, central, sqrt_s):
    """At the lower energy y reaches 0.6, so that F_L counts."""
    rows = sidis_reference("collinear")
    _, rates = computed(at_points(rows, sqrt_s, PT=0.1), central)
    (y, Y), Q2 = inelasticity(rows, sqrt_s), rows["Q"] ** 2
    expected = (
        Y * rows["F2_NLO"] - y**2 * rows["FL_NLO"],
        Y * rows["F2h_NLO"] - y**2 * rows["FLh_NLO"],
        Y * rows["W_integral"],
    )
    for rate, reference in zip(rates, expected, strict=True):
        np.testing.assert_allclose(rate * Q2, reference, rtol=1e-3)


def test_the_structure_function(sidis_reference, central):
    rows = sidis_reference("structure_function")
    values, rates = computed(at_points(rows, 30, PT2=rows["PT"] ** 2), central)
    xF = values * rates.inclusive * rows["Q"] ** 2 / (np.pi * inelasticity(rows, 30)[1])
    np.testing.assert_allclose(xF, rows["xFUU"], rtol=1e-3)


def test_the_binned_multiplicities(sidis_reference, central):
    rows = sidis_reference("multiplicity_bins")
    values, _ = computed(rows.iloc[:, :14], central)
    np.testing.assert_allclose(values, rows["multiplicity"] * rows["DIS_NNLO_over_NLO"], rtol=5e-3)


def test_a_density_in_the_square_of_the_momentum_has_the_same_integral(sidis_reference, central):
    rows = sidis_reference("multiplicity_bins").iloc[:, :14]
    low, high = rows.pop("PT_low"), rows.pop("PT_high")
    linear, _ = computed(rows.assign(PT_low=low, PT_high=high), central)
    squared, _ = computed(rows.assign(PT2_low=low**2, PT2_high=high**2), central)
    np.testing.assert_allclose(squared * (high**2 - low**2), linear * (high - low), rtol=1e-9)


def test_omega_of_the_built_in_panels(sidis_reference, central):
    """This covers the kaons, the unidentified hadrons, both charges and the deuteron."""
    for name, rows in sidis_reference("trial_omega").groupby("experiment"):
        points = asked_points(CONFIG, name, {}).drop_duplicates("panel")
        rows = rows.assign(target=rows["target"].map({"proton": "p", "deuteron": "D"}))
        keys = ["target", "hadron", "x_low", "Q2_low", "z_low"]
        points = points.merge(rows.astype({"Q2_low": float}), on=keys, validate="1:1")
        rates = MultiplicityTables(points, central, CONFIG.theory).rates(central)
        assert len(points) == len(rows)
        np.testing.assert_allclose(rates.omega[0], points["omega"], rtol=5e-3)
        multiplicity = (rates.collinear / rates.inclusive)[0]
        np.testing.assert_allclose(multiplicity, points["collinear_NLO"], rtol=5e-3)
