import numpy as np
import pandas as pd
import pytest
from kperp.data.points import load_kinematics, load_points

from kperp.config.datasets import DEFAULT_DATASETS, Dataset
from kperp.config.physics import Cuts
from kperp.data.checks import data_warnings
from kperp.errors import KperpError

HEADER = "qT,Q_low,Q_high,sqrt_s,y,value,error\n"


@pytest.fixture(scope="module")
def points():
    return load_points(DEFAULT_DATASETS, Cuts())


def test_the_default_selection(points):
    assert points.index.equals(pd.RangeIndex(366))
    assert points.groupby("dataset")["fitted"].sum().tolist() == [31, 41, 63, 54]
    assert points["panel"].unique().tolist() == list(range(23))
    on_the_cut = points[np.isclose(points["qT"], 0.2 * points["Q"])]
    assert set(on_the_cut["Q"][on_the_cut["fitted"]]) == {8.5, 11.5}
    first = points[points["dataset"] == "E605"].iloc[0]
    assert (first.xF, first.fixed_xF, first.value, first.error) == (0.1, True, 0.785, 0.115)
    assert first.sigma == pytest.approx(np.hypot(0.115, 0.0785))


def test_panels_match_the_reference(points, shared):
    reference = pd.read_csv(shared / "reference/panels.csv")
    columns = ["sqrt_s", "Q_low", "Q_high", "y", "x1", "x2"]
    np.testing.assert_allclose(points.groupby("panel")[columns].first(), reference[columns], 1e-5)
    integral = (2 * np.pi * 0.2 * points["qT"] * points["value"]).groupby(points["panel"]).sum()
    np.testing.assert_allclose(integral, reference["data_integral"], 1e-5)


def test_e772_has_a_range_of_xF():
    points = load_points([Dataset(name="E772")], Cuts())
    assert points[["xF_low", "xF", "xF_high"]].drop_duplicates().values.tolist() == [
        [0.1, 0.2, 0.3]
    ]
    np.testing.assert_allclose(points["x1"] - points["x2"], 0.2)


def test_the_spelling_of_qT_cannot_move_a_point_across_the_cut(load):
    rows = "1.2999999999999998,6,7,38.8,0,1,1\n1.7000000000000002,8,9,38.8,0,1,1"
    assert load(HEADER + rows)["fitted"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0.1,4,5,20,0,1,0", ":2: error is 0"),
        ("0.1,4,5,20,0,1,-1", ":2: error is -1"),
        ("0.1,4,5,20,0,1,", ":2: error is missing"),
        ("0.1,4,5,20,0,1,1\n0.3,4,5,20,0,-,1", ":3: value is missing"),
        ("0.1,4,5,20,1.5,1,1", ":2: .* x ≥ 1"),
        ("0.1,4,5,20,-1e9,1,1", ":2: .* x ≥ 1"),
        ("0.1,4,5,4,0,1,1", ":2: .* x ≥ 1"),
        ("0.1,4,5,20,,1,1", ":2: give one of y and xF"),
        ("0.1,5,4,20,0,1,1", "Q_low < Q_high"),
        ("-0.1,4,5,20,0,1,1", "negative"),
        ("100,4,5,20,0,1,1", "give it in GeV"),
        ("0.1,66,116,1800,0,1,1", "collider or Z"),
        ("0.1,4,5,752,0,1,1", "give √s instead"),
        ("0.1,4,5,20,0,1,1\n0.10,4,5,20,0,2,1", r":3: duplicate of .*:2"),
        ("0.1,9,10,20,0,1,1\n3,4,5,20,0,1,1", "leave mine empty.*1 are in cuts.veto and 1 have"),
    ],
)
def test_refusals(load, rows, message):
    with pytest.raises(KperpError, match=message):
        load(HEADER + rows)


def test_repeated_names_and_tables():
    e605 = Dataset(name="E605")
    with pytest.raises(KperpError, match="more than once"):
        load_points([e605, Dataset(name="e605", file="other.csv")], Cuts())
    with pytest.raises(KperpError, match="data sets again and E605"):
        load_points([e605, Dataset(name="again", file=e605.location)], Cuts())
    with pytest.raises(KperpError, match="at least one"):
        load_points([], Cuts())


def test_zero_and_negative_values_are_valid(load):
    points = load(HEADER + "0.1,4,5,20,0,0,3\n0.3,4,5,20,0,-8,3", syst=0.5)
    assert points[["value", "sigma"]].values.tolist() == [[0, 3], [-8, 5]]


def test_kinematics_keep_every_row_in_file_order(entry):
    table = entry("qT,Q_low,Q_high,sqrt_s,xF\n3,9,10,15,0.2\n2,4,5,15,0.2\n1,4,5,15,0.2")
    rows = load_kinematics(table, Cuts())
    assert rows["qT"].tolist() == [3, 2, 1]
    assert rows["vetoed"].tolist() == [True, False, False]
    assert rows["panel"].tolist() == [1, 0, 0]
    assert rows[["value", "error", "sigma"]].isna().all(axis=None)
    with pytest.raises(KperpError, match="no `value` column"):
        load_points([table], Cuts())
    with pytest.raises(KperpError, match=":3: error is missing"):
        load_kinematics(entry(HEADER + "1,4,5,20,0,1,1\n2,4,5,20,0,1,"), Cuts())


def test_only_the_slipped_decimal_draws_a_warning():
    datasets = [Dataset(name=name) for name in ("E288_200", "E288_300", "E288_400", "E605", "E772")]
    assert data_warnings(load_points(datasets, Cuts())) == []
    (warning,) = data_warnings(load_points(datasets, Cuts(veto=None)))
    assert "E288_300.csv" in warning
    assert "0.0624 ± 0.0016 at qT = 0.9, Q = 10 to 11" in warning


@pytest.mark.parametrize("factor", [10, 0.1])
@pytest.mark.parametrize("row", [0, 1, 4])
def test_a_slipped_decimal_is_blamed_on_its_own_row(points, row, factor):
    panel = points[points["panel"] == 0].copy()
    panel.loc[row, "value"] *= factor
    (warning,) = data_warnings(panel)
    assert warning.startswith(panel["source"][row] + ":")


def test_other_warnings(load):
    rows = "0.1,4,5,20,0,1,0.1\n0.3,4,5,20,0,1,0.01\n0.5,4,5,20,0,1,0.1\n0.7,4,5,21,0,1,0.1"
    norm, alone, error = data_warnings(load(HEADER + rows, norm=0))
    assert "norm is 0" in norm
    assert ":5: no other point" in alone
    assert ":3: the error 0.01" in error
