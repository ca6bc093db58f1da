import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kperp.data.checks import data_warnings
from kperp.data.readers.formats import read_table
from kperp.data.table import MAX_ROWS
from kperp.errors import KperpError

NAMES = ["qT", "Q_low", "Q_high", "sqrt_s", "y", "value", "error"]
ROWS = [[0.1, 4, 5, 19.4, -0.4, 6.29, 0.32], [0.3, 4, 5, 19.4, -0.4, 5.88, 0.24]]
HEADER = ",".join(NAMES)
FIRST, SECOND = (",".join(map(str, row)) for row in ROWS)
CLEAN = f"{HEADER}\n{FIRST}\n{SECOND}\n"


def numbers(table):
    return [[getattr(row, name) for name in NAMES] for row in table.rows]


SAME = {
    "units": CLEAN.replace("qT", "pT [GeV/c]").replace("value", "Value (pb/GeV²)"),
    "units and spaces": CLEAN.replace("qT", "qT [GeV]").replace(",", "  "),
    "units row": f"{HEADER}\nGeV,GeV,GeV,GeV,,pb/GeV^2,pb/GeV^2\n{FIRST}\n{SECOND}",
    "comments of HEPData's": f"#: name: Table 1\n#: RE,P P\n{CLEAN}",
    "a mean first": f"<Q>,{HEADER}\n4.4,{FIRST}\n4.4,{SECOND}",
    "root sign": CLEAN.replace("sqrt_s", "√s"),
    "savetxt": "# qT and y of E288\n# " + CLEAN.replace(",", " "),
    "title naming columns": f"Columns: {HEADER}\n{CLEAN}",
    "index": f",{HEADER}\n0,{FIRST}\n1,{SECOND}",
    "trailing comments": f"{HEADER} # mine\n{FIRST} # a, b\n{SECOND},# c",
    "quoted comment": f'"# a, b",,,\n{CLEAN}"# c, d",,,\n,,,,,,\n',
    "concatenated": f"{HEADER}\n{FIRST}\n\ufeff{HEADER}\n{SECOND}",
    "aligned by tabs": CLEAN.replace(",", "\t\t"),
    "markdown": f"|{HEADER}|\n|---|---|\n|{FIRST}|\n|{SECOND}|".replace(",", " | "),
    "fortran": CLEAN.replace("6.29", "0.629D+01"),
    "dash in cp1252": CLEAN.replace("-", "\u2013").encode("cp1252"),
    "comment in Shift JIS": f"# 表ソ\n{CLEAN}".encode("shift_jis"),
    "line break in a cell": f'{HEADER},note\n{FIRST},"a\nb"\n{SECOND},c',
}


@pytest.mark.parametrize("form", SAME)
def test_forms_that_give_the_same_numbers(entry, form):
    assert numbers(read_table(entry(SAME[form]))) == ROWS


REFUSED = {
    ":2: value is '6,290', but .*:2: qT is '0.1'": CLEAN.replace("6.29", '"6,290"'),
    ":2: value is '6.290,5', not a number": CLEAN.replace("6.29", '"6.290,5"'),
    ":2: 8 cells.*semicolons": CLEAN.replace("6.29", "6,29"),
    ":3: 6 cells": CLEAN.replace(",0.24", ""),
    ":4: 1 cells.*comment": CLEAN + "Source: E288",
    ":3: qT is '#N/A'": CLEAN.replace("\n0.3", "\n#N/A"),
    ":3: qT is '#####'": CLEAN.replace("\n0.3", "\n#####"),
    ":3: qT is '#ЗНАЧ!'": CLEAN.replace("\n0.3", "\n#ЗНАЧ!"),
    ":2: value is 'inf'": CLEAN.replace("6.29", "inf"),
    ":2: value is '6_29'": CLEAN.replace("6.29", "6_29"),
    ":2: error is '1e-200', which is out of range": CLEAN.replace("0.32", "1e-200"),
    ":1: numbers come before any header": f"{FIRST}\n{CLEAN}",
    ":2: a quotation mark": f'{HEADER},note\n{FIRST},"a\n{SECOND},b',
    ":1: no column for sqrt_s": CLEAN.replace("sqrt_s", "s"),
    ":1: columns 1 and 8 both give qT": f"{HEADER},pT\n{FIRST},1",
    ":1: qT is in 'MeV'": CLEAN.replace("qT", "qT [MeV]"),
    ":1: value is in 'pb/GeV'": CLEAN.replace("value", "value [pb/GeV]"),
    ":1: y has no unit": CLEAN.replace(",y,", ",y (lab),"),
    ":2: y = -0.4 disagrees with xF = 0.19": f"{HEADER},xF\n{FIRST},0.19",
    ":2: the beam is 'K-'": f"{HEADER},beam\n{FIRST},K-",
    ":1: the beam is 'pion'": f"# beam: pion\n{CLEAN}",
    ":1: table format 2 needs a newer": f"# kperp table format 2\n{CLEAN}",
    ":2002: 1 cells": HEADER + f"\n{' ' * 2000}# padded" * 2000 + "\nend",
    "no rows of data": HEADER,
    "found no header": "",
    "limit of 10,000 characters": "x" * 10_001,
    "limit of 200,000 lines": "\n" * 200_001,
    "limit of 400 kinds": HEADER + "".join(f",corr_{n}" for n in range(400)),
    "limit of 500,000 errors": HEADER
    + "".join(f",corr_{n}" for n in range(249))
    + f"\n{FIRST}{',' * 249}" * 2001,
    "limit of 20,000 rows": HEADER + f"\n{FIRST}" * (MAX_ROWS + 1),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_ambiguous_is_refused(entry, message):
    with pytest.raises(KperpError, match=message):
        read_table(entry(REFUSED[message]))


@pytest.mark.parametrize(
    ("text", "keys", "value", "error", "note"),
    [
        (CLEAN.replace("value", "value [fb/GeV^2]"), {}, 0.00629, 0.00032, "converted from fb"),
        (CLEAN, {"units": "nb"}, 6290, 320, "converted from nb"),
        (CLEAN.replace("value", "value [nb]"), {"units": "pb"}, 6.29, 0.32, "labelled nb"),
        (CLEAN.replace("0.32", "10%"), {}, 6.29, 0.629, "percent"),
        (CLEAN.replace("error", "error (%)"), {}, 6.29, 0.020128, "percent"),
        (f"{HEADER},run\n{FIRST},1", {}, 6.29, 0.32, "not used: 'run'"),
        (f"{HEADER},syst\n{FIRST},0.24", {}, 6.29, 0.4, "'error', 'syst' are added"),
        (f"{HEADER}\n{FIRST}\n#{SECOND}", {}, 6.29, 0.32, "not read: line 3"),
        (f"Values in fb\n{CLEAN}", {}, 6.29, 0.32, "mentions fb"),
        (f"E615 pion data\n{CLEAN}", {}, 6.29, 0.32, "another beam"),
        (f"# Stated norm: 0.25\n{CLEAN}", {}, 6.29, 0.32, "entry's norm = 0.1 is used"),
    ],
)
def test_nothing_is_rescaled_or_dropped_silently(load, text, keys, value, error, note):
    points = load(text, **keys)
    assert (points["value"][0], points["error"][0]) == (value, error)
    (warning,) = data_warnings(points)
    assert note in warning


def test_row_order_changes_nothing(load):
    rows = [FIRST, SECOND, FIRST.replace("4,5", "5,6"), FIRST.replace("-0.4", "0.4")]
    one, other = (load("\n".join([HEADER, *r])).drop(columns="source") for r in (rows, rows[::-1]))
    assert one.equals(other)


DECIMALS = st.integers(-(10**9), 10**9).map(lambda n: n / 1000)


@given(
    rows=st.lists(st.lists(DECIMALS, min_size=7, max_size=7), min_size=1, max_size=4),
    order=st.permutations(range(7)),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    mark=st.sampled_from(".,"),
    minus=st.sampled_from("-\u2212"),
    style=st.sampled_from(["{}", "{:.3f}", "{:+.10E}"]),
    quote=st.sampled_from(["", '"']),
    case=st.sampled_from([str, str.upper, str.lower]),
    title=st.sampled_from(["", "Table 9; y, value\n\n", "# ±\n", "sep=;\n"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n# note\n"]),
    codec=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
)
@settings(max_examples=150)
def test_any_way_of_saving_gives_the_same_numbers(
    entry, rows, order, separator, mark, minus, style, quote, case, title, end, codec
):
    quote = '"' if mark in separator else quote
    rows = [[*row[:-1], abs(row[-1])] for row in rows]  # a negative error is refused
    cells = [[style.format(n).replace(".", mark).replace("-", minus) for n in r] for r in rows]
    lines = [
        separator.join(quote + row[i] + quote for i in order)
        for row in [list(map(case, NAMES)), *cells]
    ]
    assert numbers(read_table(entry((title + end.join(lines)).encode(codec)))) == rows


@given(
    at=st.integers(0, len(CLEAN)),
    cut=st.integers(0, 3),
    put=st.text(',;\t \n"#%-.e09()[]|a√\x00', max_size=4),
)
def test_damage_gives_points_or_a_message(load, at, cut, put):
    with contextlib.suppress(KperpError):
        points = load(CLEAN[:at] + put + CLEAN[at + cut :])
        assert (points["sigma"] > 0).all()
        assert points[["x1", "x2"]].lt(1).all(axis=None)
