"""Named targets, other beams, ratios, and spectra over xF or x2, as the readers give them."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from kperp.cli import main
from kperp.config.datasets import Dataset
from kperp.config.loading import validated
from kperp.config.run import Config
from kperp.data.targets import target
from kperp.errors import KperpError
from kperp.theory.measurements import Measurements
from kperp.theory.points import all_points, fitted_and_test_points
from kperp.theory.setup import setup

HADRONS = Config(preset="hadrons")
INVARIANT = "qT,Q_low,Q_high,sqrt_s,xF,target,value,error\n0.1,5,6,38.8,0.1,Cu,1,0.1"
RATIO = (
    "qT_low,qT_high,Q_low,Q_high,sqrt_s,xF_low,xF_high,beam,target,reference,observable,value,error"
    "\n0,0.5,4,9,38.8,0.05,0.3,proton,W,D,ratio,0.9,0.02"
)
OVER_Y = "qT_low,qT_high,Q_low,Q_high,sqrt_s,y_low,y_high,value,error\n0,2,60,120,8160,-2,1,30,1"


def rows(dataset, config=HADRONS):
    return all_points(dataset, config.cuts, setup(config.theory))


@pytest.fixture(scope="module")
def preset_points():
    added = HADRONS.datasets[-4:]
    return fitted_and_test_points(added, HADRONS.cuts, setup(HADRONS.theory))


@pytest.mark.parametrize(
    "spelling, name, z_over_a",
    [
        ("proton", "p", 1),
        ("H2", "p", 1),
        ("n", "n", 0),
        ("deuteron", "D", 1 / 2),
        ("N", "N", 1 / 2),
        ("Copper", "Cu", 29 / 63),
        ("W-184", "W", 74 / 184),
        ("Pb", "Pb", 82 / 208),
        ("3He", "He3", 2 / 3),
        ("NH3", "NH3", 10 / 17),
        ("LiD", "LiD", 4 / 9),
        ("6LiD", "Li[6]D", 1 / 2),
    ],
)
def test_targets(spelling, name, z_over_a):
    named = target(spelling)
    assert (named.name, named.z_over_a) == (name, pytest.approx(z_over_a))
    assert target(name) == named
    assert [target(nucleus.symbol).nuclei[0][:3] for nucleus in named.nuclei] == [
        nucleus[:3] for nucleus in named.nuclei
    ]


def test_a_compound_is_shared_out_by_nucleons():
    assert target("NH3").nuclei == [("N", 14, 7, 14 / 17), ("p", 1, 1, 3 / 17)]


@pytest.mark.parametrize("name", ["CU", "P", "Li6D", "Xx", "W0", "C60", "Fe/Be", "(" * 500, ""])
def test_a_doubtful_target_is_refused(name):
    with pytest.raises(KperpError, match=r"is (unknown; give|ambiguous; .*write)"):
        target(name)


@pytest.mark.parametrize(
    "keys, name, z_over_a",
    [
        ({}, "Cu", 29 / 63),
        ({"target": "Pt"}, "Pt", 78 / 195),
        ({"z_over_a": 0.456}, "Cu", 0.456),
        ({"z_over_a": 0.3}, "", 0.3),
    ],
)
def test_the_entry_overrules_the_table(entry, keys, name, z_over_a):
    points = rows(entry(INVARIANT, **keys))
    assert (points["target"][0], points["z_over_a"][0]) == (name, z_over_a)
    assert any("target is Cu" in note for note in points.attrs["notes"]) == (name != "Cu")


@pytest.mark.parametrize(
    "keys, name, z_over_a",
    [({}, "Cu", 29 / 63), ({"target": "Pt"}, "Pt", 0.4), ({"z_over_a": 0.5}, "", 0.5)],
)
def test_the_target_of_a_built_in_set_survives_storing_the_settings(keys, name, z_over_a):
    config = Config(preset="hadrons", datasets=[{"name": "E605", **keys}])
    for each in (config, Config(**config.dump())):
        assert rows(each.datasets[0]).loc[0, ["target", "z_over_a"]].tolist() == [name, z_over_a]


def test_an_unknown_name_does_no_harm_beside_z_over_a(entry):
    assert rows(entry(INVARIANT.replace("Cu", "foil"), z_over_a=0.4))["z_over_a"][0] == 0.4


def test_a_gap_in_the_targets_is_reported(entry):
    points = rows(entry(f"{INVARIANT}\n0.3,5,6,38.8,0.1,,1,0.1"))
    assert "mine: `target` is empty in some rows" in points.attrs["notes"][0]


def test_a_collider_has_a_proton_target_unless_one_is_named(entry):
    assert rows(entry(OVER_Y))["target"][0] == "p"
    assert rows(entry(OVER_Y, target="lead")).loc[0, "z_over_a"] == 82 / 208


@pytest.mark.parametrize("variable", ["xF", "x2"])
def test_the_centre_of_an_integrated_row(entry, variable):
    point = rows(entry(RATIO.replace("xF", variable))).iloc[0]
    assert point[variable] == pytest.approx(0.175)
    assert point.x1 * point.x2 == pytest.approx((6.5 / 38.8) ** 2)
    assert (point.x1 - point.x2, np.log(point.x1 / point.x2) / 2) == pytest.approx(
        (point.xF, point.y)
    )


@pytest.mark.parametrize(
    "old, new, message",
    [
        (",W,", ",Wo,", ":2: the target 'Wo' is unknown"),
        (",D,", ",,", "go together"),
        (",ratio,", ",dsigma_dqT,", "go together"),
        (",W,", ",deuterium,", "needs another nucleus"),
        (",W,", ",,", "needs another nucleus"),
        ("0.05,0.3", "0.3,0.05", "xF_low < xF_high"),
        ("0.05,0.3", "5,30", "xF_high ≤ 1"),
        ("0.05,0.3", "0.05,", "give both xF_low and xF_high"),
        ("0.05,0.3", "0.995,1", "give x ≥ 1"),
        ("proton", "pion", "not proton, antiproton, pi- or pi"),
        ("value", "value [pb]", "a ratio has no unit"),
    ],
)
def test_refusals(entry, old, new, message):
    with pytest.raises(KperpError, match=message):
        rows(entry(RATIO.replace(old, new)))


def test_a_theory_without_evolution_refuses_them(entry):
    pions = INVARIANT.replace("target", "beam").replace("Cu", "pi-")
    for text in (RATIO, pions):
        with pytest.raises(KperpError, match="preset: hadrons"):
            rows(entry(text), Config())


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"datasets": [{"name": "E605", "target": "W", "z_over_a": 0.4}]}, "one of `target` and"),
        ({"theory": {"pion": "JAM18"}}, "preset: hadrons"),
        ({"preset": "hadrons", "theory": {"nuclear": {"ratio": "EPPS09"}}}, "need `baseline`"),
        ({"preset": "hadrons", "theory": {"nuclear": {"baseline": "CT18"}}}, "drop `baseline`"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(KperpError, match=message):
        validated(settings, "bad")


def test_one_target_cannot_replace_several():
    with pytest.raises(KperpError, match="several targets"):
        rows(Dataset(name="E866_ratios", target="Pb"))


def test_the_preset_is_the_global_fit_and_95_more_points(preset_points):
    counts = preset_points.groupby("dataset")["fitted"].sum().to_dict()
    assert counts == {"E772_ratios": 16, "E866_ratios": 28, "E615": 30, "E537": 21}
    plain = Config(preset="global")
    assert HADRONS.datasets[:-4] == plain.datasets
    assert HADRONS.theory.model_copy(update={"nuclear": None, "pion": None}) == plain.theory
    variations = HADRONS.budget.variations
    assert [*variations["nuclear"], *variations["pion"]] == ["EPPS16", "nCTEQ15", "JAM18"]


def test_ratios_have_a_normalisation_for_each_target(preset_points):
    measured = Measurements.of(preset_points)
    effects = measured.pattern * measured.sizes
    for (name, nucleus), points in preset_points.groupby(["dataset", "target"]):
        (source,) = np.flatnonzero(effects[points.index].any(axis=0))
        assert np.flatnonzero(effects[:, source]).tolist() == points.index.tolist(), nucleus
        assert effects[:, source].max() == Dataset(name=name).norm


def test_an_import_keeps_the_target_that_it_is_given(entry, tmp_path):
    source, output = entry(OVER_Y).file, tmp_path / "lead.csv"
    CliRunner().invoke(main, ["import", str(source), "--target", "lead", "-o", str(output)])
    assert pd.read_csv(output, comment="#")["target"].tolist() == ["Pb"]


ARTEMIDE = (
    "Point id,process id,s[GeV^2],<Q>[GeV],Qmin[GeV],Qmax[GeV],<y>,yMin,yMax,<qT>[GeV],qTMin[GeV],"
    "qTMax[GeV],xSec,Uncorr.Err.0,Th.Factor,FiducialCuts\n"
    "a,2 / {beam} / 1 / 103,400,6,4,8,0.15,0.1,0.2,1.25,1,1.5,{value},{error},{factor},False"
)
JAM = (
    "reaction,Qmin,Qmax,xFmin,xFmax,pTmin,pTmax,obs,units,value,stat_u,RS,target\n"
    "{beam},4,8,0.1,0.2,1,1.5,{obs},cm^2/GeV^2,{value},{error},20,W"
)


# A bin of 0.5 GeV in qT, 1.25 GeV² in qT², 4 GeV in Q and 0.1 in xF holds 5 ± 1 pb.
@pytest.mark.parametrize(
    "obs, volume",
    [("dpTdx", 0.05), ("dpTdm", 2), ("dpT2dx", 0.125), ("dpT2dm", 5), ("dpT2", 1.25)],
)
def test_published_densities_become_spectra(entry, obs, volume):
    nb, cm2 = 1e-3 / volume, 1e-36 / volume
    texts = {
        "pi-": ARTEMIDE.format(beam=2, value=5 * nb, error=nb, factor=nb),
        "antiproton": ARTEMIDE.format(beam=-1, value=5 * nb, error=nb, factor=nb),
        "pi+": JAM.format(beam="pi+p", obs=f"d2sigma/{obs}", value=5 * cm2, error=cm2),
    }
    for beam, text in texts.items():
        point = rows(entry(text)).iloc[0]
        assert (point.beam, point.target, point.observable) == (beam, "W", "dsigma_dqT")
        assert (point.value, point.error, point.xF_low) == pytest.approx((10, 2, 0.1))


def test_jams_ratios_and_its_name_for_deuterium(entry):
    text = "pT,value,stat_u,E,Qmin,Qmax,xTmin,xTmax,reaction,target,obs,units\n"
    point = rows(entry(text + "0.25,0.9,0.02,800,4,9,0.1,0.3,C/H_2,C,ratio,1")).iloc[0]
    assert (point.target, point.reference, point.value, point.x2_high) == ("C", "D", 0.9, 0.3)


@pytest.mark.parametrize("name, nucleus", [("10605", "Cu"), ("10772", "D"), ("12881", "Pt")])
def test_jams_targets(shared, name, nucleus):
    file = shared / f"peer-formats/jam/{name}.xlsx"
    assert set(rows(Dataset(name="a", file=file))["target"]) == {nucleus}


def test_jams_lead_is_no_antiproton(entry):
    text = "reaction,RS,Qmin,Qmax,ymin,ymax,pTmin,pTmax,obs,units,value,stat_u\n"
    point = rows(entry(text + "pPb,8160,60,120,-2,1,0,2,dsig/dpT,pb/GeV,30,1")).iloc[0]
    assert (point.beam, point.target) == ("proton", "Pb")
