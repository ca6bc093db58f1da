"""Tables of multiplicities: what is read, what is cut, and what is refused."""

import numpy as np
import pandas as pd
import pytest
import yaml

from kperp import KperpError
from kperp.analysis.asked_table import asked_points
from kperp.config.run import Config
from kperp.inputs import build_inputs
from kperp.theory.points import fitted_and_test_points
from kperp.theory.setup import setup
from kperp.theory.sidis.lepton_bin import NUCLEON_MASS, LeptonBin
from kperp.theory.theory import Theory

CONFIG = Config(preset="sidis")
ROW = {
    **{"target": "proton", "hadron": "pi+", "beam_energy": 27.6, "x_low": 0.2, "x_high": 0.35},
    **{"Q2_low": 3, "z_low": 0.3, "z_high": 0.4, "y_low": 0.1, "y_high": 0.85, "W2_low": 10},
    **{"PT_low": 0, "PT_high": 0.15, "value": 0.8, "error": 0.05},
}


def points_of(*changes, **options):
    rows = [{k: v for k, v in (ROW | change).items() if v is not None} for change in changes]
    return asked_points(CONFIG, pd.DataFrame(rows), options)


def fitted(**settings):
    config = Config(preset="sidis", **settings)
    points = fitted_and_test_points(config.datasets, config.cuts, setup(config.theory))
    return points[points["fitted"]]


@pytest.mark.parametrize("name", ["HERMES", "COMPASS"])
def test_the_default_cuts_select_the_published_points(shared, name):
    source = pd.read_csv(shared / "sidis" / "data" / f"{name.lower()}.csv").query("selected == 1")
    ours = fitted(datasets=[name]).sort_values("value")
    source = source.sort_values("value")
    np.testing.assert_array_equal(ours["value"], source["value"])
    errors = np.hypot(source["stat"], source["syst"])
    np.testing.assert_allclose(np.sort(ours["sigma"]), np.sort(errors), rtol=1e-5)


def test_the_selection_is_a_setting():
    points = fitted(datasets=["HERMES"], cuts={"sidis_qT_over_Q": 0.5, "sidis_z": [0.3, 0.6]})
    assert (points["z_low"].min(), points["z_high"].max()) == (0.3, 0.6)
    assert 0.45 < (points["PT"] / points["z"] / np.sqrt(points["Q2"])).max() < 0.5
    with pytest.raises(KperpError, match=r"leave HERMES empty. The fitted .* P_T/\(zQ\) < 0.01"):
        fitted(datasets=["HERMES"], cuts={"sidis_qT_over_Q": 0.01})


@pytest.mark.parametrize(
    "lepton",
    [
        LeptonBin(7.26, 0.2, 0.35, 1, np.inf, 0.1, 0.85, 10),
        LeptonBin(17.35, 0.013, 0.4, 3, 81, 0.1, 0.9, 25),
        LeptonBin(45, 0.01, 1, 10, 100, 0, 1, 0),
    ],
)
def test_the_quadrature_covers_what_the_cuts_leave(lepton):
    rng, s = np.random.default_rng(1), lepton.sqrt_s**2 - NUCLEON_MASS**2
    box = np.log([[lepton.x_low, lepton.Q2_low], [lepton.x_high, min(lepton.Q2_high, s)]])
    x, Q2 = np.exp(rng.uniform(*box, size=(400_000, 2)).T)
    y, W2 = Q2 / (s * x), NUCLEON_MASS**2 + Q2 * (1 - x) / x
    inside = (lepton.y_low < y) & (y < lepton.y_high) & (lepton.W2_low < W2) & (Q2 > 1.65**2)
    rate = inside * (1 + (1 - y) ** 2) / Q2 * np.prod(box[1] - box[0])
    nodes = lepton.nodes(1.65)
    assert nodes.transverse.sum() == pytest.approx(rate.mean(), rel=0.01)
    assert nodes.mean(nodes.x) == pytest.approx(np.average(x, weights=rate), rel=0.01)


def test_a_collider_is_given_by_its_energy_and_hadrons_by_their_symbols():
    (fixed,) = points_of({}).itertuples()
    (collider,) = points_of({"beam_energy": None, "sqrt_s": 7.25655, "hadron": "π⁺"}).itertuples()
    assert (collider.hadron, collider.target) == ("pi+", "p")
    assert collider.sqrt_s == pytest.approx(fixed.sqrt_s, rel=1e-5)
    assert fixed.qT == pytest.approx(0.075 / 0.35)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hadron": "pi0"}, "DataFrame:2: the hadron 'pi0' is unknown"),
        ({"hadron": None}, "need the column `hadron`"),
        ({"target": "NH3"}, "the target is NH3; multiplicities are computed for p, n and D"),
        ({"target": None}, "the target is missing"),
        ({"beam_energy": None}, "give `beam_energy` for a fixed target, or `sqrt_s`"),
        ({"sqrt_s": 45}, "for a collider give sqrt_s alone"),
        ({"PT2": 0.01}, "give either PT or PT2"),
        ({"z_high": None}, "give z_low and z_high"),
        ({"x_low": 0.4}, "x_low = 0.4 is above x_high"),
        ({"x_high": 35}, "x_high = 35 is outside its physical range"),
        ({"z": 0.9}, "z = 0.9 is far outside its bin"),
        ({"y_high": 85}, "the cuts need 0 ≤ y_low < y_high ≤ 1"),
        ({"Q2_low": 30}, "nothing of this bin of x and Q2 lies inside"),
        ({"Q2_low": 1, "Q2_high": 3}, "no row can be predicted; .* below Q = 1.65 GeV"),
        ({"z_low": 0.05}, "no row can be predicted; .* 0.1 ≤ z ≤ 1"),
    ],
)
def test_a_bad_row_is_refused(change, message):
    with pytest.raises(KperpError, match=message):
        points_of(change)


def test_rows_that_the_theory_cannot_reach_are_left_out_with_a_note():
    points = points_of({}, {"Q2_low": 1, "x_low": 0.05}, {"z_low": 0.8, "z_high": 1.1})
    assert list(points["source"]) == ["DataFrame:2"]
    notes = " ".join(points.attrs["notes"])
    assert "below Q = 1.65 GeV" in notes and "where the fragmentation functions end" in notes


def test_the_entry_names_the_target():
    assert points_of({"target": None}, target="deuteron")["target"][0] == "D"
    with pytest.raises(KperpError, match="several targets"):
        points_of({}, {"target": "D"}, {"PT_low": 0.15, "PT_high": 0.3}, target="n")
    with pytest.raises(KperpError, match="no `z_over_a`"):
        points_of({}, z_over_a=1)


def test_overlapping_bins_are_refused(tmp_path):
    pd.DataFrame([ROW, ROW | {"PT_low": 0.1, "PT_high": 0.2}]).to_csv(tmp_path / "a.csv")
    with pytest.raises(KperpError, match=r"a.csv:3: duplicate of .*a.csv:2, or its bin overlaps"):
        fitted(datasets=[{"name": "a", "file": tmp_path / "a.csv"}])


def test_a_bin_beyond_the_table_of_the_ffs_is_refused(central):
    points = points_of({"beam_energy": None, "sqrt_s": 318, "Q2_low": 1e4, "Q2_high": 2e4})
    with pytest.raises(KperpError, match=r"covers 100 ≤ Q ≤ 141.4, but the table of JAM20"):
        Theory.of(points, central, CONFIG.theory)


def test_a_fit_of_multiplicities_needs_their_settings(tmp_path):
    pd.DataFrame([ROW]).to_csv(tmp_path / "a.csv")
    with pytest.raises(KperpError, match="choose `preset: sidis`, or add `theory"):
        build_inputs(Config(preset="global", datasets=[{"name": "a", "file": tmp_path / "a.csv"}]))
    everything = Config(preset="hadrons", datasets={"add": ["HERMES", "COMPASS"]})
    assert everything.theory.sidis == CONFIG.theory.sidis and everything.theory.pion


def artemide_file(path, power, process="1 / 1 / -2 / 2002"):
    header = (
        "Point id,process id,s[GeV^2],<Q>[GeV],Qmin[GeV],Qmax[GeV],<x>,xMin,xMax,<z>,zMin,zMax,"
        "<pT>[GeV],pTMin[GeV],pTMax[GeV],xSec,Uncorr.Err.0,Uncorr.Err.1,Corr.Err.0,Th.Factor,"
        "FiducialCuts,yMin,yMax,W2min[GeV^2],W2max[GeV^2],TargetMass[GeV],ProductMass[GeV]"
    )
    rows = [
        f"a.{low},{process},49,2.5,2,4,0.25,0.2,0.35,0.35,0.3,0.4,{(low + high) / 2},{low},{high},"
        f"2,0.3,0.4,0.1,{7 / (high**power - low**power)},True,0.1,0.85,10,10000,0.938,0.494"
        for low, high in ((0, 0.2), (0.2, 0.3))
    ]
    title = ["Comment,thFactor contains DIS normalization", "Process type,SIDIS"]
    path.write_text("\n".join([*title, header, *rows]))
    return path


@pytest.mark.parametrize(("power", "name"), [(1, "PT"), (2, "PT2")])
def test_artemides_table(tmp_path, power, name):
    points = asked_points(CONFIG, artemide_file(tmp_path / "a.csv", power), {})
    expected = {"hadron": "K-", "target": "D", "sqrt_s": 7, "Q2_low": 4, "Q2_high": 16}
    expected |= {"W2_low": 10, "value": 2, "sigma": 0.5, f"{name}_high": 0.3**power}
    assert points.iloc[1][list(expected)].to_dict() == pytest.approx(expected)
    assert points.filter(like="corr_").empty
    with pytest.raises(KperpError, match="the process id '1 - 1 - 2001' is not like"):
        asked_points(CONFIG, artemide_file(tmp_path / "a.csv", power, "1 - 1 - 2001"), {})


def test_nangaparbats_table_is_read_without_its_theory_errors(tmp_path):
    values = {"process": "SIDIS", "observable": "(dsigma/dxdzdQ2dPhT2)/dsigmaDIS", "Vs": 17.325}
    values |= {"target_isoscalarity": 0.5, "hadron": "HD", "charge": -1, "prefactor": 1}
    bins = {"Q": (2.6457513, 4), "x": (0.1, 0.21), "z": (0.4, 0.6)}
    qualifiers = [{"name": name, "value": value} for name, value in values.items()]
    qualifiers += [
        {"name": n, "low": a, "high": b, "integrate": True} for n, (a, b) in bins.items()
    ]
    qualifiers.append({"name": "PS_reduction", "W": 5, "ymin": 0.1, "ymax": 0.9})
    # Those of the PDFs and of the FFs lie between the statistical and the systematic one.
    errors = [("unc", 0.3), ("mult", 0.008), ("unc", 0.012), ("mult", 0.04), ("unc", 0.06)]
    errors = [{"label": label, "value": size} for label, size in (*errors, ("unc", 0.4))]
    momentum = {"low": 0.14142136, "high": 0.2, "value": 0.17, "factor": 2.9289322}
    document = {
        "dependent_variables": [
            {"header": {}, "qualifiers": qualifiers, "values": [{"value": 2, "errors": errors}]}
        ],
        "independent_variables": [{"header": {"name": "PhT"}, "values": [momentum]}],
    }
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(document))
    point = asked_points(CONFIG, tmp_path / "a.yaml", {}).iloc[0]
    expected = {"hadron": "h-", "target": "D", "Q2_low": 7, "W2_low": 25, "y_high": 0.9}
    expected |= {"PT2_low": 0.02, "PT2_high": 0.04, "value": 2, "sigma": 0.5, "norm": 0}
    assert point[list(expected)].to_dict() == pytest.approx(expected)
