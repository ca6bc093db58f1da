"""The built-in collider sets against MAP22's selection, artemide's copies and their records."""

import numpy as np
import pandas as pd
import pytest
from kperp.data.points import COLUMNS, EVOLVED_COLUMNS, load_kinematics, load_points
from scipy.linalg import block_diag

from kperp.config.datasets import COLLIDER_SETS, Dataset
from kperp.config.physics import Cuts
from kperp.config.run import Config
from kperp.data.checks import data_warnings
from kperp.data.collider import core_masses
from kperp.data.readers.formats import read_table
from kperp.errors import KperpError
from kperp.io.text import read_yaml
from kperp.resources import DATA
from kperp.theory.measurements import Measurements, with_relative_errors

MAP22 = Cuts(edges=True)
Y_BINS = ["00y04", "04y08", "08y12", "12y16"]
ARTEMIDE = {
    "PHENIX_200": ["PHE200"],
    "CDF_RunI": ["CDF1"],
    "CDF_RunII": ["CDF2"],
    "D0_RunI": ["D01"],
    "D0_RunII": ["D02"],
    "D0_RunIImu": ["D02m"],
    "LHCb_7TeV": ["LHCb7"],
    "LHCb_8TeV": ["LHCb8"],
    "LHCb_13TeV": ["LHCb13"],
    "CMS_7TeV": ["CMS7"],
    "CMS_8TeV": ["CMS8"],
    "CMS_13TeV": [f"CMS13-{y}" for y in [*Y_BINS, "16y24"]],
    "ATLAS_7TeV": ["A7-00y10", "A7-10y20", "A7-20y24"],
    "ATLAS_8TeV": [f"A8-{y}" for y in [*Y_BINS, "16y20", "20y24", "46Q66", "116Q150"]],
    "ATLAS_13TeV": ["A13-norm"],
}


@pytest.fixture(scope="module")
def points():
    return load_points(Config(preset="global").datasets, MAP22, evolved=True)


def rows(name, file=None, **keys):
    return load_kinematics(Dataset(name=name, file=file, **keys), MAP22, evolved=True)


def shifts(frame):
    return frame.filter(regex="^corr_").to_numpy()


def whole_error(frame, norm):
    variance = frame["error"] ** 2 + (shifts(frame) ** 2).sum(axis=1)
    return np.sqrt(variance + (norm * frame["value"]) ** 2)


def with_whole_error(name, file=None):
    frame = core_masses(rows(name, file))
    stated = read_table(Dataset(name=name, file=file)).stated.get("norm", 0)
    # A range of y counts only where the leptons can be, and |y| < a is -a < y < a.
    low = frame["y_low"].where(~frame["abs_y"], -frame["y_high"]).clip(frame["lepton_eta_low"])
    return frame.assign(
        whole=whole_error(frame, stated),
        bottom=low,
        top=frame["y_high"].clip(upper=frame["lepton_eta_high"]),
        gap=frame["y_low"].where(frame["abs_y"], 0),
    )[[*EVOLVED_COLUMNS, "whole", "bottom", "top", "gap"]]


def test_map22s_points_are_fitted(points):
    published = pd.read_csv(DATA / "comparison/MAP22_chi2.csv", comment="#", index_col=0)
    assert points.groupby("dataset")["fitted"].sum().to_dict() == published["points"].to_dict()
    assert points["fitted"].sum() == 484


def test_map22s_points_bin_by_bin(points, shared):
    theirs = pd.read_csv(shared / "reference/evolution/map22_chi2.csv")
    theirs["name"] = theirs["dataset"].str.replace(r"_[Qy]_.*", "", regex=True)
    theirs["Q"] = theirs["dataset"].str.extract(r"_Q_([0-9.]+)")[0].astype(float).fillna(66)
    theirs["chi2"] = theirs["N"] * theirs["chi2_per_N"]
    published = pd.read_csv(DATA / "comparison/MAP22_chi2.csv", comment="#", index_col=0)
    for name, bins in theirs.groupby("name"):
        ours = points[points["fitted"] & (points["dataset"] == name)].groupby("panel").size()
        assert ours.tolist() == bins.sort_values("Q", kind="stable")["N"].tolist(), name
        expected = bins["chi2"].sum() / bins["N"].sum()
        assert published["chi2_per_point"][name] == pytest.approx(expected, abs=5e-4)


def test_the_frame(points):
    assert data_warnings(points) == []
    assert tuple(points.columns[: len(EVOLVED_COLUMNS)]) == EVOLVED_COLUMNS
    assert points["panel"].unique().tolist() == list(range(points["panel"].max() + 1))
    assert np.isfinite(points[["y", "xF", "x1", "x2", "sigma"]]).all(axis=None)
    assert np.isfinite(shifts(points)).all()
    varying = ["qT", "qT_low", "qT_high", "value", "error", "sigma", "fitted", "source"]
    shared = points[list(EVOLVED_COLUMNS)].drop(columns=varying)
    assert len(shared.drop_duplicates()) == points["panel"].nunique()
    assert (points["qT"] < 0.4 * core_masses(points)["Q_low"]).all()
    assert (points["norm"] == 0).equals(points["observable"] == "normalised")
    assert (points["z_over_a"] == 1).equals(points["y_low"].notna())


def test_fixed_target_rows_are_the_same_in_an_evolved_fit():
    plain, evolved = (load_points([Dataset(name="E772")], Cuts(), flag) for flag in (False, True))
    assert tuple(plain.columns) == COLUMNS
    assert (
        *("dataset", "panel", "qT", "Q_low", "Q_high", "Q", "sqrt_s", "y", "xF", "fixed_xF"),
        *("xF_low", "xF_high", "x1", "x2", "value", "error", "sigma", "norm", "z_over_a"),
        *("fitted", "source"),
    ) == COLUMNS, "the released order, on which a reader by position depends"
    near = plain[plain["qT"] < 0.4 * plain["Q"]].reset_index(drop=True)
    assert evolved[list(COLUMNS)].equals(near)


@pytest.mark.parametrize("name", COLLIDER_SETS)
def test_each_set(name):
    dataset = Dataset(name=name)
    assert read_table(dataset).stated.get("norm", 0) == pytest.approx(dataset.norm, abs=3e-4)
    assert "Warning" not in dataset.location.read_text()
    with pytest.raises(KperpError, match="preset: global"):
        load_points([dataset], Cuts())


@pytest.mark.parametrize("name", ARTEMIDE)
def test_against_artemide(shared, name):
    files = [shared / f"peer-formats/artemide/{file}.csv" for file in ARTEMIDE[name]]
    # artemide has the record's rounded numbers for ATLAS, and D0's core for its mass window.
    record = shared / "hepdata/HEPData-ins1408516-v1-yaml" if name == "ATLAS_8TeV" else None
    ours = with_whole_error(name, record)
    theirs = pd.concat(with_whole_error(name, file) for file in files)
    if name == "CMS_13TeV":
        ours, theirs = ours[ours["qT_low"] > 0], theirs[theirs["qT_high"] <= 160]
    if name == "ATLAS_13TeV":
        theirs = theirs[theirs["qT_high"] <= 900]
    order = ["Q_low", "top", "qT"]
    ours, theirs = (frame.sort_values(order, ignore_index=True) for frame in (ours, theirs))
    same = ["observable", "beam", "sqrt_s", "Q_low", "Q_high", "qT_low", "qT_high", "gap"]
    same += ["bottom", "top", "lepton_pT", "lepton_pT2", "lepton_eta_low", "lepton_eta_high"]
    pd.testing.assert_frame_equal(ours[same], theirs[same], check_dtype=False)
    np.testing.assert_allclose(ours["value"], theirs["value"], rtol=1e-9)
    # The luminosity errors of LHCb are printed with two digits.
    np.testing.assert_allclose(ours["whole"], theirs["whole"], 0.02 if "LHCb" in name else 1e-3)


@pytest.mark.parametrize(
    ("file", "name", "rtol"),
    [
        ("CDF_RunII", "CDF_RunII", 0.003),
        ("LHCb_13TeV", "LHCb_13TeV", 0.02),
        ("PHENIX_200", "PHENIX_200", 0.02),  # rounded to two or three digits
    ],
)
def test_against_nangaparbat(shared, file, name, rtol):
    theirs = with_whole_error(name, shared / f"peer-formats/nangaparbat/{file}.yaml")
    ours = with_whole_error(name)
    same = ["observable", "beam", "sqrt_s", "Q_low", "Q_high", "qT", "lepton_pT"]
    pd.testing.assert_frame_equal(ours[same], theirs[same], check_dtype=False)
    np.testing.assert_allclose(theirs["value"], ours["value"], rtol)
    # The two groups differ on PHENIX's systematic error in two bins beyond the cut.
    differ = ~np.isclose(theirs["whole"], ours["whole"], rtol, atol=0)
    assert ours["qT"][differ].tolist() == ([1.25, 3.25] if name == "PHENIX_200" else [])


def test_nangaparbats_departures_from_the_records(shared):
    folder = shared / "peer-formats/nangaparbat"
    theirs, ours = rows("a", folder / "D0_RunIImu.yaml"), rows("D0_RunIImu")
    assert any("radiative" in note for note in theirs.attrs["notes"])
    assert (theirs["value"] / ours["value"]).max() == pytest.approx(1.06)
    theirs = rows("a", folder / "ATLAS_8TeV_y_0_0.4.yaml")
    record = rows("a", shared / "hepdata/HEPData-ins1408516-v1-yaml", tables=[17])
    same = ["observable", "qT_low", "qT_high", "y_low", "y_high", "abs_y", "lepton_pT", "value"]
    assert theirs[same].equals(record[same])
    np.testing.assert_allclose(theirs["error"], record["error"], 1e-6)
    np.testing.assert_allclose(shifts(theirs), shifts(record), 1e-6)


def test_the_sources_of_lhcb_give_back_its_correlations(shared):
    table = read_yaml(shared / "hepdata/HEPData-ins1406555-v1-yaml/Table16.yaml")
    published = [point["value"] for point in table["dependent_variables"][0]["values"]]
    frame = rows("LHCb_8TeV")
    scaled = shifts(frame) / whole_error(frame, 0).to_numpy()[:, None]
    correlation = scaled @ scaled.T
    np.fill_diagonal(correlation, 1)
    np.testing.assert_allclose(correlation[np.triu_indices(14)], published, atol=0.05)


def test_star_is_the_published_spectrum(shared):
    published = pd.read_csv(shared / "corrections/STAR_510.csv", comment="#")
    ours = rows("STAR_510")
    np.testing.assert_allclose(ours["value"], published["value"])
    np.testing.assert_allclose(ours["sigma"], np.hypot(published["stat"], published["syst"]))


@pytest.mark.parametrize("cut", [0.1, 0.2])
def test_atlas_has_the_covariance_of_its_99_sources_with_a_nuisance_for_each_bin(shared, cut):
    points = load_points([Dataset(name="ATLAS_8TeV")], Cuts(qT_over_Q=cut, edges=True), True)
    measurements, fitted = Measurements.of(with_relative_errors(points)), points["fitted"]
    assert len(measurements.names) == 1 + fitted.sum()
    blocks = []
    for _, panel in points[fitted].groupby("panel"):
        low, high, *y = panel[["Q_low", "Q_high", "y_low", "y_high"]].iloc[0]
        name = f"m{low:g}{high:g}_y{round(10 * y[0]):02}{round(10 * y[1]):02}.dat"
        lines = (shared / "corrections/ATLAS_8TeV_sources" / name).read_text().splitlines()
        sources = np.loadtxt(lines[4::2])[: len(panel)] / 100
        blocks.append(sources @ sources.T)
        _, _, _, value, stat, uncorrelated, _ = np.loadtxt(lines[3::2])[: len(panel)].T
        np.testing.assert_allclose(panel["value"], value)
        np.testing.assert_allclose(panel["sigma"], np.hypot(stat, uncorrelated), 1e-4)
    ours = (measurements.pattern * measurements.sizes)[fitted, 1:]
    np.testing.assert_allclose(ours @ ours.T, block_diag(*blocks), rtol=2e-4, atol=1e-9)


def test_lhcb_at_13_tev_correlates_its_systematic_error_as_nangaparbat_does(shared):
    table = read_yaml(shared / "peer-formats/nangaparbat/LHCb_13TeV.yaml")
    errors = [point["errors"] for point in table["dependent_variables"][0]["values"]]
    ours = rows("LHCb_13TeV")
    np.testing.assert_allclose(ours["sigma"], [own[0]["value"] for own in errors], 0.02)
    correlated = [[float(own[2]["value"])] for own in errors]
    np.testing.assert_allclose(shifts(ours) / ours[["value"]].to_numpy(), correlated, 0.02)


def test_d0_is_integrated_over_its_whole_window_and_cut_at_the_peak():
    ours = rows("D0_RunII")
    assert ours[["Q_low", "Q", "Q_high"]].drop_duplicates().to_numpy().tolist() == [[40, 90, 200]]
    assert ours["qT_high"][ours["fitted"]].tolist() == [2.5, 5, 7.5, 10, 12.5]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("30,110,", "must lie between Q_low and Q_high"),
        ("70,,", "give both Q_core_low and Q_core_high"),
        ("110,70,", "is not below"),
        ("70,110,0", "Q_core is for collider rows"),
    ],
)
def test_a_bad_core_is_refused(tmp_path, cells, cause):
    kind = "invariant" if cells.endswith(",0") else "dsigma_dqT"
    (tmp_path / "a.csv").write_text(
        "qT_low,qT_high,Q_low,Q_high,sqrt_s,observable,value,error,Q_core_low,Q_core_high,y\n"
        f"0,2,40,200,1960,{kind},1,0.1,{cells}\n"
    )
    with pytest.raises(KperpError, match=cause):
        rows("a", tmp_path / "a.csv")
