import contextlib
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kperp.data.readers.formats import read_table
from kperp.errors import KperpError

HEPDATA = """
independent_variables:
- header: {name: PT, units: GEV}
  values: [{low: 0.2, high: 0.4}, {value: 0.5}, {value: 0.7}]
dependent_variables:
- header: {name: E*D3(SIG)/DP**3, units: FB/GEV**2/NUCLEON}
  qualifiers:
  - {name: RE, value: P CU --> MU+ MU- X}
  - {name: SQRT(S), units: GeV, value: 38.8}
  - {name: M, units: GeV, value: 7 TO 8}
  - {name: XL, value: 0.1}
  values:
  - {value: 200, errors: [{symerror: 30}, {label: norm, symerror: 10%}]}
  - {value: '-'}
  - {value: -100, errors: [{symerror: 5%}, {label: norm, symerror: 10%}]}
"""
NANGAPARBAT = """
independent_variables:
- header: {name: PT, units: GEV}
  values: [{value: 0.1}]
dependent_variables:
- header: {title: mine, ylabel: "#it{E} #frac{d^{3}#it{#sigma}}{d^{3}#it{q}}  [pb GeV^{-2}]"}
  qualifiers:
  - {name: process, value: DY}
  - {name: Vs, value: 20}
  - {name: Q, low: 5, high: 6, integrate: true}
  - {name: y, low: 0.4, high: 0.4, integrate: false}
  values:
  - value: 2
    errors:
    - {label: unc, value: 0.3}
    - {label: mult, value: 0.08}
    - {label: unc, value: 0.12}
    - {label: mult, value: 0.25}
    - {label: unc, value: 0.4}
"""


def test_hepdata(entry):
    table = read_table(entry(HEPDATA, "table.yaml"))
    assert [(r.qT, r.value, r.error) for r in table.rows] == [(0.3, 0.2, 0.03), (0.7, -0.1, 0.005)]
    assert table.stated == {"norm": 0.1}
    assert any("empty" in note for note in table.notes)


def test_a_record_in_one_file_with_any_suffix(entry):
    table = read_table(entry(f"comment: mine\n---\nname: Table 4{HEPDATA}", "a.txt", tables=[4]))
    assert [row.value for row in table.rows] == [0.2, -0.1]


@pytest.mark.parametrize("mass", ["7.TO8.", "7 to 8", "7-8", "7.0 - 8.0 GeV", "7.5"])
def test_mass_bins(entry, mass):
    row = read_table(entry(HEPDATA.replace("7 TO 8", mass), "table.yaml", mass_width=1)).rows[0]
    assert (row.Q_low, row.Q_high) == (7, 8)


@pytest.mark.parametrize(
    ("errors", "error"),
    [
        ("{symerror: 30}, {label: sys, symerror: 40}", 0.05),
        ("{symerror: -30}", 0.03),
        ("{asymerror: {plus: 40, minus: -20}}", 0.03),
        ("{symerror: 30}, {label: total, symerror: 36}", 0.03),
    ],
)
def test_hepdata_errors(entry, errors, error):
    table = read_table(entry(HEPDATA.replace("{symerror: 30}", errors), "table.yaml"))
    assert table.rows[0].error == error


def test_nangaparbat_leaves_out_pdf_errors_only(entry):
    table = read_table(entry(NANGAPARBAT, "table.yaml"))
    assert (table.rows[0].y, table.rows[0].error, table.stated) == (0.4, 0.5, {"norm": 0.25})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("P CU", "PI- W", "proton beams only"),
        ("P CU", "PBAR W", "proton beams only"),
        ("P CU --> MU+ MU-", "P P --> Z0", "collider"),
        ("MU+ MU-", "PI0", "not Drell-Yan"),
        ("38.8", "13000", "collider"),
        ("7 TO 8", "7.5", "mass_width"),
        ("7 TO 8", "8 TO 7", "rising range"),
        ("SQRT(S)", "ENERGY", "sqrt_s"),
        ("XL", "YRAP(RF=LAB)", "centre-of-mass"),
        ("E*D3(SIG)/DP**3", "D(SIG)/DPT", "not the invariant"),
        ("/NUCLEON", "/NUCLEUS", "per nucleon"),
        ("PT, units: GEV", "PT, units: MEV", "give it in GeV"),
        ("value: 200", "value: 200,5", "values > 1: .*decimal points"),
        ("  - {value: '-'}\n", "", "2 values for 3 qT bins"),
        ("symerror: 30", "symerorr: 30", "point 1: error has neither symerror nor asymerror"),
        ("symerror: 30", "asymerror: {plus: 30, minus: .nan}", "error is 'nan'"),
        ("process, value: DY", "process, value: SIDIS", "not Drell-Yan"),
        ("process, value: DY", "beam, value: PI", "proton beams only"),
        ("Vs, value: 20", "Vs, value: 1960", "collider"),
        ("integrate: false", "integrate: true", "at one y"),
        ("#it{E} ", "", "ylabel"),
        ("title: mine", "title: xF = 0.6", "disagrees with y"),
    ],
)
def test_refusals(entry, old, new, message):
    text = HEPDATA if old in HEPDATA else NANGAPARBAT
    with pytest.raises(KperpError, match=message):
        read_table(entry(text.replace(old, new), "table.yaml"))


@given(
    text=st.sampled_from([HEPDATA, NANGAPARBAT]),
    which=st.integers(0, 100),
    new=st.sampled_from(["null", "[]", "{}", "0", "-1", ".nan", "1e999", "true", "x", "[1]", "''"]),
)
def test_any_wrong_value_gives_points_or_a_message(load, text, which, new):
    values = list(re.finditer(r"(?<=: )[^][{},\n\"]+", text))
    old = values[which % len(values)]
    with contextlib.suppress(KperpError):
        points = load(text[: old.start()] + new + text[old.end() :], "table.yaml")
        assert points.notna().all(axis=None)
