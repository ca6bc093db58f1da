"""Pion and nuclear sets: what they give, and that none is taken for another kind."""

import tarfile

import numpy as np
import pandas as pd
import pytest
from scipy.special import beta

from kperp.config.physics import Nuclear
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.pdf.nuclear import NuclearRatios
from kperp.pdf.nuclear_sets import load_ratios, read_ratio_file
from kperp.pdf.pion import load_pion
from kperp.pdf.sets import load_pdf, load_wide_pdf
from kperp.resources import DEFAULT_SET, NUCLEAR_RATIOS
from kperp.run.stamps import stamp

TOY_RANGE = (1e-3, 2.0, 40.0)
TUNGSTEN = 1000741840
MIXED = (1 + 74 / 184, 2 - 74 / 184)


def with_valence(u, d):
    """A toy x·f whose valence sums are `u` and `d`."""

    def xf(pid, x, Q):
        number = np.select([pid == 2, pid == 1, pid == -2, pid == -1], [u, d, -u, -d]).clip(0)
        return (0.1 + number * x / beta(1, 4)) * (1 - x) ** 3 + 0 * Q

    return xf


@pytest.fixture
def write(toy, tmp_path):
    def written(name, valence, scales=(1.0,), **keys):
        toy.xf = with_valence(*valence)
        return str(toy.write(tmp_path / name, scales, **keys))

    return written


@pytest.fixture(scope="module")
def proton():
    return load_wide_pdf(DEFAULT_SET).member(0)


def test_the_built_in_pions_match_the_reference(shared, proton):
    for name, rows in pd.read_csv(shared / "hadrons/reference/pion_pdf.csv").groupby("pion_set"):
        table = load_pion(name, proton)
        for pid, column in ((-2, "x_ubar"), (2, "x_u"), (21, "x_g")):
            assert table.xf(pid, rows.x, rows.mu)[0] == pytest.approx(rows[column], rel=2e-3)
        assert (table.alpha_s(5), table.masses) == (proton.alpha_s(5), proton.masses)


def test_xfitters_pion_is_not_read_as_a_proton(shared, tmp_path):
    with tarfile.open(shared / "hadrons/pdfsets/xFitterPI.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    with pytest.raises(KperpError, match=r"valence sums are -\S+ for u .* `theory.pion`"):
        load_pdf(str(tmp_path / "xFitterPI"))


@pytest.mark.parametrize("keys", [{}, {"Particle": TUNGSTEN}])
def test_a_nucleus_is_not_read_as_a_proton(write, keys):
    with pytest.raises(KperpError, match=r"belongs in `theory\.nuclear\.ratio`"):
        load_pdf(write("set", MIXED, **keys))


def test_a_proton_is_neither_a_pion_nor_a_nucleus(write, proton):
    free = write("free", (2, 1))
    with pytest.raises(KperpError, match=r"give a pion set .* belongs in `pdf`"):
        load_pion(free, proton, TOY_RANGE)
    with pytest.raises(KperpError, match=r"give a nucleus set .* belongs in `pdf`"):
        load_ratios(Nuclear(ratio=free, baseline=free))


def test_a_positive_pion_is_conjugated_with_its_members(write, proton):
    folder = write("plus", (1, -1), (1, 1.25, 0.75), Particle=211)
    table = load_pion(folder, proton, TOY_RANGE)
    for pid in (-2, 2, 1):
        expected = with_valence(-1, 1)(np.array(pid), 0.3, 6) * np.array([1, 1.25, 0.75])
        assert table.xf(pid, 0.3, 6) == pytest.approx(expected, rel=1e-3)
    with pytest.raises(KperpError, match=r"plus covers x ≥ 0.001 and 2 ≤ Q"):
        load_pion(folder, proton)


@pytest.mark.parametrize("name", NUCLEAR_RATIOS)
def test_the_built_in_ratios_are_their_sources(shared, name):
    source = shared / f"hadrons/pdfsets/nuclear/{name}.csv"
    table = load_ratios(Nuclear(ratio=name))
    assert np.array_equal(table.values, read_ratio_file(source, "").values)
    for A, rows in pd.read_csv(source, comment="#").groupby("A"):
        for pid, column in ((-2, "ubar"), (1, "d"), (3, "s"), (-4, "g")):
            ratio = NuclearRatios(table).ratio(A, pid, rows.x, rows.mu)[0]
            assert ratio == pytest.approx(rows[column].to_numpy(), abs=1e-6)


def test_the_ratio_between_and_beyond_its_nuclei():
    ratios = NuclearRatios(load_ratios(Nuclear()))
    light, between, heavy = (ratios.ratio(A, -2, 0.01, 3) for A in (12, 27, 40))
    assert (between - light) / (heavy - light) == pytest.approx(np.log(27 / 12) / np.log(40 / 12))
    assert ratios.ratio(184, 2, 0.99, 1e3) == ratios.ratio(184, 2, 0.8, 200)
    assert ratios.ratio(2, 2, 0.1, 3) == 1
    for A in (7, 238):
        with pytest.raises(KperpError, match=rf"9 ≤ A ≤ 208, and not A = {A}; .*`z_over_a`"):
            ratios.require(A)


@pytest.mark.parametrize(
    "name, valence, keys", [("W", MIXED, {"Particle": TUNGSTEN}), ("bound_184_74", (2, 1), {})]
)
def test_a_nuclear_set_over_its_baseline(write, name, valence, keys):
    # Replicas correspond, so the baseline's own spread cancels.
    nuclear = write(name, valence, (0.9, 0.8 * 1.2, 0.95 * 0.7), **keys)
    table = load_ratios(Nuclear(ratio=nuclear, baseline=write("free", (2, 1), (1, 1.2, 0.7))))
    for pid in (2, 1, -2):
        ratio = NuclearRatios(table).ratio(184, pid, 0.3, 4)
        assert ratio == pytest.approx([0.9, 0.8, 0.95], rel=1e-4)


def test_the_baseline_errors_of_epps_cancel(write):
    hessian = {"ErrorType": "hessian"}
    scales = 0.9, 0.95, 0.85, 0.9 * 1.3, 0.9 * 0.7
    nuclear = write("EPPS_W", MIXED, scales, Particle=TUNGSTEN, **hessian)
    baseline = write("free", (2, 1), (1, 1.3, 0.7), **hessian)
    table = load_ratios(Nuclear(ratio=[nuclear], baseline=baseline))
    assert NuclearRatios(table).ratio(184, 2, 0.3, 4)[1:].std() == pytest.approx(0.05, rel=1e-3)


def test_a_changed_set_makes_a_fit_stale(write, tmp_path):
    config = Config(preset="hadrons", datasets=["E615"], theory={"pion": write("pion", (-1, 1))})
    before = stamp(config, "prepare")
    with (tmp_path / "pion/pion_0000.dat").open("a") as member:
        member.write("\n")
    assert stamp(config, "prepare") != before
