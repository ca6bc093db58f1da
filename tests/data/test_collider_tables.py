"""Users' own collider tables: one made-up spectrum in each format."""

import pytest
from collider_samples import ARTEMIDE, HEPDATA, JAM, NANGAPARBAT, NATIVE
from hypothesis import given, settings
from hypothesis import strategies as st
from kperp.data.points import load_points

from kperp.config.physics import Cuts
from kperp.data.readers.formats import read_table
from kperp.data.writing import native_text
from kperp.errors import KperpError

FORMATS = {"native": NATIVE, "hepdata": HEPDATA, "artemide": ARTEMIDE, "jam": JAM}
FORMATS["nangaparbat"] = NANGAPARBAT
WINDOW = {"Q_low": 66, "Q_high": 116, "sqrt_s": 8000, "y_low": 0.4, "y_high": 0.8, "abs_y": True}
WINDOW |= {"lepton_pT": 20, "lepton_pT2": 20, "lepton_eta_low": -2.4, "lepton_eta_high": 2.4}
WINDOW |= {"observable": "dsigma_dqT", "beam": "proton"}


def assert_is_the_spectrum(table):
    assert [{key: getattr(row, key) for key in WINDOW} for row in table.rows] == [WINDOW] * 2
    found = [(r.qT_low, r.qT_high, r.value, r.error, *r.corr.values()) for r in table.rows]
    assert found == [(0, 2, 3, 0.05, 0.03), (2, 6, 5, 0.1, -0.1)]


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_spectrum_and_imports_to_it(entry, name):
    table = read_table(entry(FORMATS[name], "table.txt"))
    assert_is_the_spectrum(table)
    assert_is_the_spectrum(read_table(entry(native_text(table, "mine", []))))
    dataset = entry(FORMATS[name], "table.txt", format=name)
    assert load_points([dataset], Cuts(), evolved=True)["panel"].tolist() == [0, 0]
    with pytest.raises(KperpError, match="preset: global"):
        load_points([dataset], Cuts())


@pytest.mark.parametrize(
    ("name", "old", "new", "keys", "field", "expected"),
    [
        ("native", "abs_y_", "y_", {}, "abs_y", False),
        ("native", "value", "value [fb/GeV]", {}, "corr", {"fsr": 3e-5}),
        ("native", "corr_fsr", "Corr_FSR_up", {}, "corr", {"FSR_up": 0.03}),
        ("hepdata", "P P -->", "PBAR P -->", {}, "beam", "antiproton"),
        ("hepdata", "D(SIG)/DPT, units: FB/GEV", "SIG, units: FB", {}, "value", 1.5),
        ("hepdata", "D(SIG)/DPT", "10**2 * D(SIG)/DPT", {}, "value", 0.03),
        ("hepdata", "FB/GEV", "10**-3 PB/GEV", {}, "error", 0.05),
        ("hepdata", "{name: RE,", "{name: FSR, value: no}\n  - {name: RE,", {}, "value", 3),
        ("hepdata", "", "", {"lepton_pT2": 15}, "lepton_pT2", 15),
        ("hepdata", "", "", {"errors": {"fsr, correlated": "ignore"}}, "corr", {}),
        ("artemide", "True,20,20", "True,15,25", {}, "lepton_pT", 25),
        ("artemide", "1 / 1 / 1 / 3", "1 / 1 / -1 / 3", {}, "beam", "antiproton"),
        ("nangaparbat", "prefactor, value: 2", "prefactor, value: 1", {}, "abs_y", False),
        ("jam", "0.8,True", "0.8,False", {}, "abs_y", False),
        ("jam", ",p,p,", ",pbar,p,", {}, "beam", "antiproton"),
        ("jam", "pb/GeV", "pb", {"observable": "sigma_in_bin"}, "error", 0.025),
    ],
)
def test_variations(entry, name, old, new, keys, field, expected):
    table = read_table(entry(FORMATS[name].replace(old, new), "table.txt", **keys))
    assert getattr(table.rows[0], field) == expected


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("native", "\n2,6", "\n1,6", "overlaps"),
        ("native", "8000", "8", "below the mass bin"),
        ("native", "0.4,0.8", "0.4,", "both abs_y_low and abs_y_high"),
        ("native", "0.4,0.8", "2.5,3", "no pair in this range"),
        ("native", "value", "value [pb/GeV^2]", "expected dσ/dqT"),
        ("hepdata", "FB/GEV", "FB", "divided by the bin's width"),
        ("hepdata", "Z0 < MU+ MU- >", "W+", "not Drell-Yan"),
        ("hepdata", "PT(C=MU)", "PT(leading)", "looks like a cut"),
        ("hepdata", "D(SIG)/DPT, units: FB/GEV", "1/SIG*D(SIG)/DPT", "integrates to"),
        ("artemide", "0.5,True", "0.3,True", "Th.Factor"),
        ("nangaparbat", "prefactor, value: 2", "prefactor, value: 3", "prefactor"),
        ("jam", "pb/GeV", "pb", "divided by the bin's width"),
        ("jam", "pp->Z", "pp->W->e nu", "not Drell-Yan"),
        ("jam", ",p,p,", ",K-,p,", "the beam is 'K-'"),
        ("jam", "dsig/dpT", "dsig/dy", "obs is 'dsig/dy'"),
    ],
)
def test_refusals(entry, name, old, new, message):
    with pytest.raises(KperpError, match=message):
        load_points([entry(FORMATS[name].replace(old, new), "table.txt")], Cuts(), evolved=True)


@given(
    text=st.sampled_from([NATIVE, JAM]),
    separator=st.sampled_from([",", ";", "\t", "  "]),
    mark=st.sampled_from(".,"),
    minus=st.sampled_from("-\u2212"),
    case=st.sampled_from([str, str.upper, str.lower]),
    title=st.sampled_from(["", "Z → μμ; 8 TeV\n\n", "# ±\n"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    codec=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    data=st.data(),
)
@settings(max_examples=80)
def test_any_way_of_saving(entry, text, separator, mark, minus, case, title, end, codec, data):
    header, *rows = (line.split(",") for line in text.splitlines())
    order, quote = data.draw(st.permutations(range(len(header)))), '"' * (mark in separator)
    rows = [[c.replace(".", mark).replace("-2", f"{minus}2") for c in row] for row in rows]
    lines = [
        separator.join(quote + row[i] + quote for i in order)
        for row in [list(map(case, header)), *rows]
    ]
    assert_is_the_spectrum(read_table(entry((title + end.join(lines)).encode(codec))))
