"""Each qualifier, unit, axis and error label of a file is used, reported or refused."""

import copy
import json
import random
import string
from itertools import pairwise

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from collider_samples import ARTEMIDE, JAM, NANGAPARBAT

from kperp.cli import main
from kperp.config.datasets import Dataset
from kperp.data.readers.formats import read_table
from kperp.errors import KperpError

EDGES, VALUES = (0, 3, 6, 10, 15), (4.0, 7.0, 5.0, 2.0)
BINS = [{"low": low, "high": high} for low, high in pairwise(EDGES)]
Z_PEAK = {"RE": "P P --> Z0 X", "SQRT(S)": 7000, "M": "70 TO 110"}
FIXED_TARGET = {"RE": "P CU --> MU+ MU- X", "SQRT(S)": 30, "M": "5 TO 6", "XF": 0.2}


def variable(name="D(SIG)/DPT", units="PB/GEV", more=None, label="stat", size=0.5, times=1):
    return {
        "header": {"name": name, "units": units},
        "qualifiers": [{"name": k, "value": v} for k, v in (Z_PEAK | (more or {})).items()],
        "values": [
            {"value": times * value, "errors": [{"label": label, "symerror": size}]}
            for value in VALUES
        ],
    }


def spectrum(*variables, axis=None):
    return {
        "independent_variables": [
            {"header": axis or {"name": "PT", "units": "GEV"}, "values": BINS}
        ],
        "dependent_variables": list(variables or [variable()]),
    }


def record(*tables, doi=None):
    """A record in one file, from pairs of a name and a table."""
    head = {"hepdata_doi": f"10.17182/hepdata.{doi}"} if doi else {"comment": "made up"}
    return yaml.safe_dump_all([head, *({"name": name, **table} for name, table in tables)])


@pytest.fixture(scope="module")
def read(entry):
    def save_and_read(document, file="table.yaml", **keys):
        text = document if isinstance(document, str) else json.dumps(document, ensure_ascii=False)
        return read_table(entry(text, file, **keys))

    return save_and_read


def rapidities(table):
    row = table.rows[0]
    return row.y_low, row.y_high, row.abs_y


@pytest.mark.parametrize("keys", [{}, {"observable": "dsigma_dqT"}])
@pytest.mark.parametrize(
    ("name", "window"),
    [
        ("D2(SIG)/DABS(YRAP)/DPT", "ABS(YRAP)"),
        (r"$d^2\sigma/dp_T\,d|y|$", "ABS(YRAP)"),
        (r"$\frac{d^{2}\sigma}{dy\,dp_{T}^{Z}}$", "YRAP"),
        (r"$d\sigma/dp_T dy$", "YRAP"),
    ],
)
def test_a_spectrum_per_unit_rapidity_is_integrated(read, name, window, keys):
    row = read(spectrum(variable(name, more={window: "1 TO 1.25"})), **keys).rows[0]
    assert (row.value, row.error) == (1.0, 0.125)


@pytest.mark.parametrize(
    ("description", "value"), [("d2σ/dpT dy of Z bosons", 1), ("dσ/dpT; for dσ/dy, see below", 4)]
)
def test_the_description_speaks_for_a_variable_without_a_formula(read, description, value):
    table = spectrum(variable("Data", more={"YRAP": "1 TO 1.25"})) | {"description": description}
    assert read(record(("Table 1", table)), observable="dsigma_dqT").rows[0].value == value


def test_a_colliders_option_on_a_fixed_target_is_reported(read):
    table = read(spectrum(variable("E*D3(SIG)/DP**3", "PB/GEV**2", FIXED_TARGET)), lepton_pT=2)
    assert "`lepton_pT` is not used: it is for collider tables" in table.notes


def test_dy_as_an_index_is_not_a_differential(read):
    table = read(spectrum(variable(r"$d\sigma/dp_T^{DY}$", more={"YRAP": "1 TO 1.25"})))
    assert table.rows[0].value == 4


@pytest.mark.parametrize(
    ("name", "more", "cause"),
    [
        ("D2(SIG)/DPT/DYRAP", {}, "no range of y"),
        ("D2(SIG)/DPT/DYRAP", {"ABS(YRAP)": "1 TO 2"}, "no range of y"),
        ("Rate per unit rapidity", {}, "no range of y"),
        ("D2(SIG)/DPT/DM", {}, "differential in more"),
        ("D3(SIG)/DPT/DYRAP/DPHI", {"YRAP": "1 TO 2"}, "differential in more"),
        ("Rate at |y| > 2", {}, "looks like a cut"),
    ],
)
def test_naming_the_observable_lifts_no_other_refusal(read, name, more, cause):
    with pytest.raises(KperpError, match=cause):
        read(spectrum(variable(name, more=more)), observable="dsigma_dqT")


def test_nor_does_it_in_jams_tables(read):
    with pytest.raises(KperpError, match="differential in more"):
        read(JAM.replace("dsig/dpT", "d2sig/dpT/dy"), "a.csv", observable="dsigma_dqT")


def test_a_factor_of_two_is_no_range_of_abs_y_under_a_one_sided_cut(read):
    # With Δy = 0.5, the factor 1/(ΔqT Δy) is also the 2/ΔqT of a range of |y|.
    forward = ARTEMIDE.replace("0.6,0.4,0.8", "3.75,3.5,4").replace("-2.4,2.4", "2,5")
    table = read(forward, "a.csv")
    assert rapidities(table) == (3.5, 4, False)
    assert [(row.value, row.error) for row in table.rows] == [(1.5, 0.025), (2.5, 0.05)]
    with pytest.raises(KperpError, match="prefactor"):
        read(NANGAPARBAT.replace("etamin: -2.4", "etamin: 0.1"))


def test_artemides_factor_per_unit_rapidity(read):
    text = ARTEMIDE.replace(",1,True", ",1.25,True").replace(",0.5,True", ",0.625,True")
    table = read(text, "a.csv")
    assert (rapidities(table), table.rows[0].value) == ((0.4, 0.8, False), 1.2)


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("", "YRAP 2 TO 3", (2, 3, False)),
        ("", "$1 < |y^{Z}| < 2$", (1, 2, True)),
        ("", "|y| < 1.5", (0, 1.5, True)),
        ("", "ABS(YRAP) = 1-2", (1, 2, True)),
        ("ABS(YRAP)", "1 < |y| < 2", (1, 2, True)),
    ],
)
def test_a_value_may_name_its_own_quantity(read, name, value, expected):
    assert rapidities(read(spectrum(variable(more={name: value})))) == expected


ANSWERS = {
    "rapidity": {"y_range": (1, 2)},
    "pT": {"lepton_pT": 25},
    "eta": {"lepton_eta": (-2, 2)},
}


@pytest.mark.parametrize(
    ("name", "value", "needed"),
    [
        ("Boson rapidity", "forward", {"rapidity"}),
        ("", "central, y within 1", {"rapidity"}),
        (r"leading $p_\mathrm{T}$", "> 25", {"pT"}),
        ("Muon pseudorapidity", "< 2", {"eta"}),
        ("Cuts", r"$p_T > 25$, $|\eta| < 2$, $|y| < 2$", {"pT", "eta", "rapidity"}),
    ],
)
def test_an_unread_cut_is_refused_until_that_very_cut_is_given(read, name, value, needed):
    document = spectrum(variable(more={name: value}))
    for lacking in needed:
        keys = {k: v for cut in ANSWERS.keys() - {lacking} for k, v in ANSWERS[cut].items()}
        with pytest.raises(KperpError, match=f"looks like a cut.*{next(iter(ANSWERS[lacking]))}"):
            read(document, **keys)
    table = read(document, **{k: v for cut in {*needed, "pT"} for k, v in ANSWERS[cut].items()})
    assert any(repr(value) in note and "not used" in note for note in table.notes)


@pytest.mark.parametrize(
    ("more", "keys", "unused"),
    [
        ({"EBEAM": 3500}, {}, "EBEAM"),
        ({"Level": "detector"}, {}, "detector"),
        ({"M": "around the peak"}, {"mass_range": (80, 100)}, "around the peak"),
        ({"PT(C=MU)": "> 20"}, {"lepton_pT": 25}, "> 20"),
    ],
)
def test_a_known_qualifier_that_finds_no_use_is_reported(read, more, keys, unused):
    notes = read(spectrum(variable(more=more)), **keys).notes
    assert any(unused in note and "not used" in note for note in notes)


def matrix(name, places, correlation=0.5):
    pairs = [(i, j) for i in range(len(places)) for j in range(len(places))]
    return {
        "independent_variables": [
            {"header": {"name": name}, "values": [places[pair[side]] for pair in pairs]}
            for side in (0, 1)
        ],
        "dependent_variables": [
            {
                "header": {"name": "Correlation"},
                "values": [{"value": correlation ** abs(i - j)} for i, j in pairs],
            }
        ],
    }


def with_matrix(read, name, places, **keys):
    tables = ("Table 1", spectrum()), ("Table 2", matrix(name, places))
    return read(record(*tables), tables=[1], matrices=[2], **keys)


@pytest.mark.parametrize("edges", [EDGES, EDGES[1:]])
@pytest.mark.parametrize(
    ("name", "places"),
    [
        ("Bin", [{"value": n} for n in (1, 2, 3, 4)]),
        ("index", [{"value": n} for n in range(4)]),
        ("Bin X", [{"low": n, "high": n + 1} for n in range(4)]),
        ("Bin X", BINS),
        ("PT", [{"value": qT} for qT in (1.5, 4.5, 8, 12.5)]),
    ],
)
def test_a_matrix_by_bin_number_or_by_qT(read, name, places, edges):
    table = with_matrix(read, name, places, qT_edges=edges)
    assert table.roles == {"stat": "matrix"}
    shifts = np.array([list(row.corr.values()) for row in table.rows]) / 0.5
    neighbours = np.diag(shifts @ shifts.T, 1)
    np.testing.assert_allclose(neighbours, [0.5] * (len(edges) - 2), atol=0.05)


@pytest.mark.parametrize(
    ("name", "numbers", "cause"),
    [
        ("Bin", (1, 2, 3), "neither counts the spectrum's 4 bins"),
        ("PT", (1, 2, 4, 5), "not one bin"),
        ("YRAP", (1, 2, 3, 4), "not qT or a bin's number"),
    ],
)
def test_a_matrix_of_other_bins_is_refused(read, name, numbers, cause):
    with pytest.raises(KperpError, match=cause):
        with_matrix(read, name, [{"value": n} for n in numbers])


@pytest.mark.parametrize(
    ("measured", "other"),
    [
        ("Data, dressed", "Born"),
        ("Unfolded", "Sherpa 2.2, Born"),
        ("ATLAS", "NNLO, combined"),
    ],
)
def test_a_prediction_is_never_preferred_to_the_data(read, measured, other):
    columns = variable(more={"Kind": other}, times=2), variable(more={"Kind": measured})
    assert read(spectrum(*columns)).rows[0].value == 4


def test_a_column_that_may_be_a_prediction_must_be_asked_for(read):
    unknown = spectrum(variable(more={"Kind": "Zorro, Born"}, times=2), variable())
    alone = spectrum(variable(more={"Kind": "Pythia 8"}, times=2))
    for document in (unknown, alone):
        with pytest.raises(KperpError, match="`variables`"):
            read(document)
        assert read(document, variables=[1]).rows[0].value == 8


def test_a_number_that_is_another_tables_name_is_noted(read):
    text = record(("Overview", spectrum()), ("Table 1", spectrum(variable(times=2))))
    table = read(text, tables=[1])
    assert table.rows[0].value == 4
    assert "table 1 is 'Overview', by its place in the record; 'Table 1' is table 2" in table.notes
    assert not [note for note in read(text, tables=[2]).notes if "by its place" in note]


@pytest.mark.parametrize(
    ("label", "size", "expected"),
    [
        ("total (%)", 5, 0.2),
        (r"stat, in \%", 5, 0.2),
        ("stat in percent", 5, 0.2),
        ("stat [%]", "5%", 0.2),
        ("stat (68% CL)", 0.5, 0.5),
        ("stat [pb/GeV]", 0.5, 0.5),
        ("stat [fb/GeV]", 500, "not in the unit of its value"),
        ("relative stat", 0.05, "a fraction or in percent"),
    ],
)
def test_the_unit_in_an_errors_label(read, label, size, expected):
    document = spectrum(variable(label=label, size=size))
    if isinstance(expected, str):
        with pytest.raises(KperpError, match=expected):
            read(document)
    else:
        assert read(document).rows[0].error == expected


def test_what_is_said_of_a_known_record_is_what_was_done(read):
    absolute = ("Table 7", spectrum(variable(size="6.5%")))
    table = read(record(absolute, doi="91215.v2").replace("7000", "13000"))
    assert (table.rows[0].error, table.stated) == (pytest.approx(0.06 * 4), {"norm": 0.025})
    shape = ("Table 7", spectrum(variable("1/SIG*D(SIG)/DPT", None, size="1%", times=0.01)))
    for tables, doi, error in ((shape, "91215.v2", 0.0004), (absolute, "91215.v9", 0.26)):
        table = read(record(tables, doi=doi).replace("7000", "13000"))
        assert (table.rows[0].error, table.stated) == (error, {})
        assert not [note for note in table.notes if "luminosity" in note or "taken out" in note]


@pytest.mark.parametrize(
    "axis", ["PT [GeV]", r"$q_\mathrm{T}$ (GeV/$\it{c}$)", r"$p_T~[\rm{GeV}]$"]
)
@pytest.mark.parametrize(
    "mass", [{"M": r"80 to 100 $\mathrm{GeV}/c^{2}$"}, {"M": "", "MASS [TeV]": "0.08-0.1"}]
)
def test_units_in_names_and_values(read, axis, mass):
    row = read(spectrum(variable(more=mass), axis={"name": axis})).rows[0]
    assert (row.qT_high, row.Q_low, row.Q_high) == (3, 80, 100)


@pytest.mark.parametrize("axis", [{"name": "PT [MeV]"}, {"name": "PT [MeV]", "units": "GeV"}])
def test_another_unit_in_a_name_is_refused(read, axis):
    with pytest.raises(KperpError, match="MeV"):
        read(spectrum(axis=axis))


def test_version_3_of_atlas_at_13_tev(shared, tmp_path):
    # Its table 4a repeats version 2. As a download it is alone, and so without an energy.
    older = shared / "hepdata/HEPData-ins1768911-v2-yaml"
    alone = tmp_path / "HEPData-ins1768911-v3-Table_4a.yaml"
    alone.write_bytes((older / "table4_a.yaml").read_bytes())
    (whole := tmp_path / "record").mkdir()
    for file in older.iterdir():
        (whole / file.name).write_bytes(file.read_bytes().replace(b"92377.v2", b"92377.v3"))
    tables = [read_table(Dataset(name="ATLAS_13TeV", file=file)) for file in (None, alone, whole)]
    numbers = [[(r.qT, r.value, r.error, r.sqrt_s, r.lepton_pT) for r in t.rows] for t in tables]
    assert numbers[0] == numbers[1] == numbers[2]


def add_something_unknown(document, word, draw):
    """Put the word into a valid table, in one of the places where a condition can stand."""
    measured, axis = document["dependent_variables"][0], document["independent_variables"][0]
    qualifiers, error = measured["qualifiers"], draw.choice(measured["values"])["errors"][0]
    value = draw.choice([1, "2 TO 3", "> 4", "yes", ""])
    changes = [
        lambda: qualifiers.append({"name": word, "value": value}),
        lambda: qualifiers.append({"name": "", "value": f"{word} {value}"}),
        lambda: qualifiers.append({"name": draw.choice(["Level", "Type", "PT"]), "value": word}),
        lambda: draw.choice(qualifiers).update(units=word),
        lambda: axis["header"].update(units=word),
        lambda: axis["header"].update(name=f"PT [{word}]"),
        lambda: measured["header"].update(units=word),
        lambda: measured["header"].update(units=f"{measured['header']['units']}/{word}"),
        lambda: document["independent_variables"].append(axis | {"header": {"name": word}}),
        lambda: error.update(label=f"stat [{word}]"),
        lambda: [p["errors"].append({"label": word, "symerror": 0.1}) for p in measured["values"]],
    ]
    draw.choice(changes)()


@pytest.mark.parametrize("collider", [True, False])
def test_nothing_unknown_is_dropped(read, collider):
    valid = spectrum(variable(more={"ABS(YRAP)": "1 TO 2"}))
    if not collider:
        valid = spectrum(variable("E*D3(SIG)/DP**3", "PB/GEV**2", FIXED_TARGET))
    assert len(read(valid).rows) == len(VALUES)
    draw, outcomes = random.Random(24), set()
    for _ in range(150):
        word = "".join(draw.choices(string.ascii_letters, k=draw.randint(6, 10)))
        document = copy.deepcopy(valid)
        add_something_unknown(document, word, draw)
        try:
            said, outcome = read(document).notes, "reported"
        except KperpError as refusal:
            said, outcome = [str(refusal)], "refused"
        assert any(word in text for text in said), document
        outcomes.add(outcome)
    assert outcomes == {"reported", "refused"}


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (NANGAPARBAT, "  - {name: Vs", "  - {name: wombat, value: 3}\n  - {name: Vs"),
        (ARTEMIDE, "Point id", "wombat"),
        (ARTEMIDE, "xSec", "xSec[wombat]"),
    ],
    ids=["qualifier", "column", "unit"],
)
def test_nor_in_the_peers_formats(read, text, old, new):
    notes = read(text.replace(old, new), "table.txt").notes
    assert any("wombat" in note and "not used" in note for note in notes)


def run(*arguments):
    return CliRunner().invoke(main, ["import", *map(str, arguments)], catch_exceptions=False)


def test_import_says_what_it_understood(entry):
    measured = variable(units="FB/GEV", more={"ABS(YRAP)": "1 TO 2", "PT(MU)": "> 20"})
    for point in measured["values"]:
        point["errors"] += [{"label": k, "symerror": "2%"} for k in ("lumi", "corr", "model")]
    source = entry(record(("Figure 5", spectrum(measured))), "record.yaml").file
    assert run(source, "--error", "model=ignore").stderr.splitlines()[:5] == [
        "Read: table 1 ('Figure 5'); variable 1: 'D(SIG)/DPT' in 'FB/GEV'",
        "Observable: dσ/dqT, in pb/GeV",
        "Ranges: qT in 4 bins, 0 to 15 GeV; Q 70 to 110 GeV; sqrt_s 7000 GeV; beam proton; "
        "|y| 1 to 2",
        "Cuts: lepton_pT 20 GeV; lepton_pT2 20 GeV",
        "Errors: 'stat': uncorrelated; 'lumi': left out, for `norm`; 'corr': correlated; "
        "'model': not used",
    ]


def test_list_shows_every_table_even_if_none_can_be_read(entry):
    two = spectrum(variable(more={"Level": "Born"}), variable(more={"Level": "bare"}))
    tables = ("Figure 1", two | {"description": "Z\x1b[2J"}), ("Bad", {"dependent_variables": 1})
    source = entry(record(*tables), "record.yaml").file
    *lines, last = run(source, "--list").stdout.splitlines()
    assert lines == [
        "1 Figure 1: Z [2J",
        "    against PT",
        "    variable 1: D(SIG)/DPT [PB/GEV] Born",
        "    variable 2: D(SIG)/DPT [PB/GEV] bare",
        "2 Bad",
    ]
    assert "cannot be read" in last
    assert "`tables` has no use" in run(source, "--list", "--table", 1).stderr
    assert "no record" in run(entry(ARTEMIDE).file, "--list").stderr
