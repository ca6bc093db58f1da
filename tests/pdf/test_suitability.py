"""Sets that are not what a fit needs, made of beta functions whose sums are known."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import beta

from kperp.config.loading import validated
from kperp.errors import KperpError
from kperp.inputs import build_inputs
from kperp.pdf.hadron import valence
from kperp.pdf.info import read_info
from kperp.pdf.sets import load_pdf, load_wide_pdf
from kperp.pdf.suitability import set_warnings
from kperp.pdf.table import ALL_PIDS


@pytest.fixture
def write(toy):
    """Writes a set with the given sums, and returns its path."""

    def with_sums(u=2, d=1, momentum=1, at_MZ=0.118, **keys):
        def xf(pids, x, Q):
            # A valence quark carries 1/5 of the momentum, and each of the ten sea quarks 0.005.
            quarks = (u * (pids == 2) + d * (pids == 1)) * x * (1 - x) ** 3 / beta(1, 4)
            gluon = (momentum - (u + d) / 5 - 0.05) * 6 * (1 - x) ** 5
            return np.where(pids == 21, gluon, quarks + 0.04 * (1 - x) ** 7) + 0 * Q

        toy.xf, toy.alpha_s = xf, lambda Q: 1 / (1 / at_MZ + 1.22 * np.log(Q / 91.19))
        return str(toy.write(Path("Toy"), [1.0], pids=ALL_PIDS, **keys))

    return with_sums


def test_the_sums_are_those_of_the_formula(write):
    sums = valence(read_info(Path(write(1.7, 0.6, 1.2))))
    assert sums == pytest.approx((1.7, 0.6, 1.2), rel=0.02)


@pytest.mark.parametrize("sums", [(0.9, -0.4, 0.25), (0.8, -0.6, 0.2), (-2, -1, 1), (0, 0, 1)])
@pytest.mark.parametrize("load", [load_pdf, load_wide_pdf])
def test_a_polarised_set_or_another_particle_s_is_refused(write, load, sums):
    with pytest.raises(KperpError, match=r"valence sums are .* no unpolarised proton"):
        load(write(*sums))


@pytest.mark.parametrize("sums", [(2.3, 1, 1), (2, 0.6, 1), (2, 1, 1.15), (2, 1, 0.7)])
def test_each_broken_sum_rule_is_reported(write, sums):
    [warning] = set_warnings(write(*sums), 0, False)
    assert "breaks the proton's sum rules" in warning


@pytest.mark.parametrize(
    ("keys", "fit", "expected"),
    [
        ({"OrderQCD": 2}, (2, True), []),
        ({"OrderQCD": 2}, (0, True), []),
        ({"OrderQCD": "unknown"}, (2, True), []),
        ({"OrderQCD": 1}, (2, True), ["is of NLO, but this fit's coefficients are of NNLO"]),
        ({"OrderQCD": 0, "at_MZ": 0.13}, (0, False), []),
        ({"OrderQCD": 0, "at_MZ": 0.13}, (0, True), ["α_s(MZ) = 0.130"]),
        ({"AlphaS_Type": "ode", "AlphaS_MZ": 0.11}, (1, True), ["α_s(MZ) = 0.110"]),
    ],
)
def test_order_and_coupling_are_judged_against_the_fit(write, keys, fit, expected):
    warnings = set_warnings(write(**keys), *fit)
    assert all(words in warning for words, warning in zip(expected, warnings, strict=True))


def test_a_fit_keeps_the_warnings(write):
    settings = {"preset": "nlo", "pdf": write(OrderQCD=0, at_MZ=0.13), "datasets": ["E288_200"]}
    warnings = " ".join(build_inputs(validated(settings)).warnings)
    assert "Toy is of LO" in warnings and "α_s(MZ) = 0.130" in warnings


@pytest.mark.parametrize("short", [1e-6, 0.1])
def test_a_table_of_alpha_s_may_miss_the_grid_s_ends_by_rounding_alone(write, short):
    Q = np.geomspace(2 * (1 + short), 40 * (1 - short), 40)
    table = {"AlphaS_Qs": Q.tolist(), "AlphaS_Vals": (0.7 / np.log(Q / 0.2)).tolist()}
    pdf = load_pdf(write(**table), (2, 40))
    if short < 1e-4:
        assert pdf.alpha_s([2, 40]) == pytest.approx(0.7 / np.log([10, 200]), rel=1e-4)
    else:
        with pytest.raises(KperpError, match="for all of 2 ≤ Q ≤ 40 GeV"):
            pdf.alpha_s(10)
