from dataclasses import replace

import numpy as np
import pytest

from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts, TheorySettings
from kperp.errors import KperpError
from kperp.pdf.sets import load_pdf
from kperp.resources import DEFAULT_SET
from kperp.theory.distribution import PDF
from kperp.theory.points import fitted_and_test_points
from kperp.theory.setup import setup
from kperp.theory.theory import Theory

FIXED_TARGET = ["E288_200", "E288_300", "E288_400", "E605", "E772"]
NLO = TheorySettings(hard_factor="nlo", target="isospin", mass_bin="integrate")


def check_theory(points, pdf, settings):
    return Theory.of(points, {PDF: pdf}, settings).warnings()


def points_of(datasets):
    return fitted_and_test_points(datasets, Cuts(), setup(TheorySettings()))


@pytest.fixture(scope="module")
def pdf():
    table = load_pdf(DEFAULT_SET)
    return replace(table, values=table.values[:4])


@pytest.fixture(scope="module")
def points():
    return points_of([Dataset.model_validate(name) for name in FIXED_TARGET])


def one_point(folder, Q_low, Q_high, sqrt_s, y):
    path = folder / "mine.csv"
    path.write_text(
        f"qT,Q_low,Q_high,sqrt_s,y,value,error\n0.1,{Q_low},{Q_high},{sqrt_s},{y},1,1\n"
    )
    return points_of([Dataset(name="mine", file=path)])


@pytest.mark.parametrize("theory", [TheorySettings(), TheorySettings(hard_factor=1), NLO])
def test_the_built_in_data_raise_no_warning(points, pdf, theory):
    assert check_theory(points, pdf, theory) == []


@pytest.mark.parametrize("name", FIXED_TARGET)
@pytest.mark.parametrize("scale", [1e3, 1e-3, 63])
def test_a_unit_mistake_is_noticed_in_its_own_data_set(points, pdf, name, scale):
    wrong = points.assign(value=points.value * np.where(points.dataset == name, scale, 1))
    (warning,) = check_theory(wrong, pdf, TheorySettings())
    assert warning.startswith(name)
    assert "unit mistake" in warning


def test_points_without_values_have_no_units_to_judge(points, pdf):
    assert check_theory(points.assign(value=np.nan), pdf, TheorySettings()) == []


@pytest.mark.parametrize(
    ("kinematics", "theory", "message"),
    [
        ((2, 3, 38.8, 0), TheorySettings(), "Q = 2.5 is outside"),
        ((18, 21, 62, 0), NLO, "Q = 21 is outside"),
        ((4, 5, 62, 2.1), TheorySettings(), "x = 0.008888 is outside"),
        ((4, 5, 62, 1.95), NLO, "x = 0.0091.* is outside"),
    ],
)
def test_kinematics_outside_the_table_name_the_row(tmp_path, pdf, kinematics, theory, message):
    with pytest.raises(KperpError, match=rf"mine\.csv:2: {message}"):
        check_theory(one_point(tmp_path, *kinematics), pdf, theory)


def test_a_bin_may_reach_beyond_x_of_one(tmp_path, pdf):
    points = one_point(tmp_path, 5, 9, 15, 0.55).assign(value=np.nan)
    assert check_theory(points, replace(pdf, values=abs(pdf.values[:1])), NLO) == []


def test_a_negative_luminosity_is_refused_only_in_the_central_member(points, pdf):
    values = pdf.values.copy()
    values[1, :3] *= -1  # the antiquarks
    (warning,) = check_theory(points, replace(pdf, values=values), TheorySettings())
    assert warning.startswith("1 of the 3 replicas")
    with pytest.raises(KperpError, match=r"E288_200\.csv:\d+: the central luminosity"):
        check_theory(points, replace(pdf, values=values[1:]), NLO)
