"""The same measurements as HEPData and other groups store them."""

import numpy as np
import pytest
from kperp.data.points import load_points

from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts
from kperp.data.checks import data_warnings
from kperp.data.readers.formats import read_table
from kperp.errors import KperpError

E288, E605, E772 = (f"hepdata/HEPData-ins{n}-v1-yaml" for n in (153009, 302822, 372414))


def points(**entry):
    return load_points([Dataset(**entry)], Cuts(veto=None))


@pytest.mark.parametrize(
    ("name", "file", "keys"),
    [
        ("E288_200", E288, {"tables": [11]}),
        ("E288_300", f"{E288}/Table10.yaml", {}),
        ("E288_400", f"{E288}/submission.yaml", {"tables": [9]}),
        ("E605", E605, {}),
        ("E772", E772, {}),
    ],
)
def test_records_give_the_built_in_points(shared, name, file, keys):
    theirs, ours = points(name=name, file=shared / file, **keys), points(name=name)
    assert theirs.drop(columns="source").equals(ours.drop(columns="source"))


def test_tables_of_other_observables(shared):
    assert "table 1, 2, 3, 4, 7, 8" in data_warnings(points(name="a", file=shared / E772))[0]
    for table, message in [(22, "mass bin"), (1, "against PT alone"), (99, "no table 99")]:
        with pytest.raises(KperpError, match=message):
            points(name="a", file=shared / E605, tables=[17, table])


# The differences that data/README.md lists: √s, and the share of the value added to the error.
@pytest.mark.parametrize(
    ("file", "name", "count", "sqrt_s", "added"),
    [
        ("uva/E288_200.csv", "E288_200", 89, 19.37008002, 0),
        ("uva/E605.csv", "E605", 74, 38.8, 0),
        ("artemide/E228-300.csv", "E288_300", 118, 23.73, 0),
        ("artemide/E605.csv", "E605", 74, 38.76, np.hypot(np.hypot(0.15, 0.05), 0.05)),
        ("nangaparbat/E288_200_Q_5_6.yaml", "E288_200", 16, 19.4, 0),
        ("nangaparbat/E605_Q_7_8.yaml", "E605", 11, 38.8, 0.05),
    ],
)
def test_peer_formats(shared, file, name, count, sqrt_s, added):
    theirs, ours = points(name=name, file=shared / "peer-formats" / file), points(name=name)
    if file == "uva/E605.csv":
        assert any("xF = -0.1" in warning for warning in data_warnings(theirs))
        assert (theirs["Q_low"] == 9.36).sum() == 19
        theirs = theirs[theirs["Q_low"] != 9.36].assign(xF=lambda rows: -rows["xF"])
    ours = ours[ours["Q"].isin(theirs["Q"])]
    if file == "uva/E288_200.csv":
        assert sum("stand-in for a negative" in w for w in data_warnings(theirs)) == 3
        ours = ours.assign(value=ours["value"].clip(lower=1e-6))
    same = ["qT", "Q_low", "Q_high", "value", "fitted", "fixed_xF", "xF" if name == "E605" else "y"]
    assert len(theirs) == count
    assert theirs[same].values.tolist() == ours[same].values.tolist()
    assert set(theirs["sqrt_s"]) == {sqrt_s}
    np.testing.assert_allclose(
        theirs["error"], np.hypot(ours["error"], added * ours["value"]), 1e-5
    )


ARTEMIDE = """Name,mine
Process type,DY
Number of points,1
List of norm.errors (relative),0.03,0.04
Total cross-section nomalized,False
Point id,process id,s[GeV^2],<Q>[GeV],Qmin[GeV],Qmax[GeV],<y>,yMin,yMax,<qT>[GeV],\
qTMin[GeV],qTMax[GeV],xSec,Uncorr.Err.0,Uncorr.Err.1,Th.Factor,FiducialCuts
a,1 / 1 / 1 / 101,400,4.5,4,5,0.2,0,0.4,0.5,0,1,900,30,40,795.8,False
"""


def test_artemide_units_follow_from_the_theory_factor(entry):
    for factor, value, error in [("795.8", 0.9, 0.05), ("0.7958", 900, 50)]:
        table = read_table(entry(ARTEMIDE.replace("795.8", factor)))
        assert (table.rows[0].value, table.rows[0].error) == (value, error)
        assert table.stated == pytest.approx({"norm": 0.05})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 / 1 / 1", "1 / 3 / 1", "names other hadrons"),
        ("1 / 1 / 1 / 101", "2 - 2 - 1004", "do not name the beam"),
        ("795.8,False", "795.8,True", "collider"),
        ("795.8", "2", "Th.Factor"),
        ("points,1", "points,2", "announces 2 points"),
        ("nomalized,False", "nomalized,True", "normalised"),
        ("DY", "SIDIS", "not Drell-Yan"),
    ],
)
def test_artemide_refusals(entry, old, new, message):
    with pytest.raises(KperpError, match=message):
        read_table(entry(ARTEMIDE.replace(old, new)))


@pytest.mark.parametrize(
    ("file", "name", "sqrt_s", "extra", "lacking", "differing"),
    [
        ("uva/E772.csv", "E772", 38.8, 11, 0, 0),
        ("artemide/E772.csv", "E772", 38.76, 0, 0, 0),
        ("nangaparbat/E772_Q_5_6.yaml", "E772", 38.746, 0, 79, 0),
        ("jam/10772.xlsx", "E772", 38.768, 0, 0, 0),
        ("jam/10605.xlsx", "E605", 38.768, 0, 0, 0),
        ("jam/12881.xlsx", "E288_200", 19.418, 0, 3, 1),
    ],
)
def test_more_peer_formats(shared, file, name, sqrt_s, extra, lacking, differing):
    theirs, ours = points(name=name, file=shared / "peer-formats" / file), points(name=name)
    both = theirs.merge(ours, on=["qT", "Q_low", "Q_high", "xF_low", "xF_high", "fixed_xF"])
    assert (len(theirs) - len(both), len(ours) - len(both)) == (extra, lacking)
    assert theirs["sqrt_s"].round(3).unique().tolist() == [sqrt_s]
    assert (both["value_x"] != both["value_y"]).sum() == differing
    both = both[both["value_x"] == both["value_y"]]
    added = 0.1 * (both["Q_low"] == 5) if file.startswith(("nanga", "jam/10772")) else 0
    rounding = 0.04 if name == "E605" else 1e-6
    expected = np.hypot(both["error_y"], added * both["value_y"])
    np.testing.assert_allclose(both["error_x"], expected, rounding)


def test_a_lone_table_is_known_by_the_name_of_its_download(shared, entry):
    text = (shared / E772 / "Table5.yaml").read_text()
    row = read_table(entry(text, "HEPData-ins372414-v1-Table_5.yaml")).rows[0]
    assert (row.sqrt_s, row.Q_low, row.value) == (38.8, 5, 6.75)


def test_the_first_version_of_cms_at_13_tev(shared):
    theirs = read_table(Dataset(name="a", file=shared / "hepdata/HEPData-ins1753680-v1-yaml"))
    ours = [row for row in read_table(Dataset(name="CMS_13TeV")).rows if row.qT_low > 0]
    assert [(r.qT, r.y_low, r.value) for r in theirs.rows] == [
        (r.qT, r.y_low, r.value) for r in ours
    ]
    whole = [np.hypot(row.error, 0.025 * row.value) for row in ours]
    np.testing.assert_allclose([2 * row.error for row in theirs.rows], whole, 0.015)
    assert any("half" in note for note in theirs.notes)


@pytest.mark.parametrize(
    ("file", "keys", "error", "panels"),
    [
        ("hepdata_stat_and_total.yaml", {}, 0.05, 1),
        ("hepdata_total_uncertainty.yaml", {}, 0.05, 1),
        ("hepdata_excl_lumi.yaml", {}, 0.05, 1),
        ("hepdata_total_and_norm.yaml", {}, 0.7, 1),
        ("hepdata_one_sided.yaml", {}, 0.03, 1),
        ("hepdata_latex_name.yaml", {}, 0.03, 1),
        ("hepdata_table.csv", {}, 0.1, 2),
        ("hepdata_table.json", {}, 0.05, 1),
        ("hepdata_site.json", {"sqrt_s": 38.8, "xF_range": (0.1, 0.1)}, 0.1, 1),
        ("error_plus_minus.csv", {}, 0.6, 1),
        ("mean_xf.csv", {}, 0.2, 1),
        ("stat_column.csv", {}, 0.3, 1),
        ("uva_pt.csv", {}, 0.3, 1),
    ],
)
def test_files_from_the_field(shared, file, keys, error, panels):
    found = points(name="a", file=shared / "field" / file, **keys)
    assert (found["error"][0], found["panel"].nunique()) == (error, panels)
