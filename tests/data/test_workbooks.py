"""Native and JAM tables as .xlsx."""

import contextlib
import datetime
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kperp.data.readers.formats import read_table
from kperp.errors import KperpError

NAMES = ["qT", "Q_low", "Q_high", "sqrt_s", "y", "value", "error"]
ROWS = [[0.1, 4, 5, 19.4, -0.4, 6.29, 0.32], [0.3, 4, 5, 19.4, -0.4, 5.88, 0.24]]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(rows=(NAMES, *ROWS), cells=None, formats=None, merge=None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, content in {"Sheet": rows, **sheets}.items():
        sheet = book[title] if title in book else book.create_sheet(title)
        for row in content:
            sheet.append(row)
    for cell, value in (cells or {}).items():
        book.active[cell] = value
    for cell, shown in (formats or {}).items():
        book.active[cell].number_format = shown
    if merge:
        book.active.merge_cells(merge)
    book.save(file)
    return file.getvalue()


def edited(book, old, new, part=SHEET):
    """With a piece of its XML replaced."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            content = source.read(name).decode()
            assert name != part or old in content
            target.writestr(name, content.replace(old, new, 1) if name == part else content)
    return file.getvalue()


def numbers(table):
    return [[getattr(row, name) for name in NAMES] for row in table.rows]


def formula(result):
    return edited(workbook(cells={"G2": "=0.64/2"}), "<v />", f"<v>{result}</v>")


SAME = {
    "a formula with its result": lambda: formula(0.32),
    "merged cells": lambda: workbook(merge="E2:E3"),
    "rounded for show": lambda: workbook(formats={"F2": "0", "G2": '0.0"%"'}),
    "a sheet of notes first": lambda: workbook(
        [["qT", "in GeV"], ["value", "error"]], data=[NAMES, *ROWS]
    ),
    "a wrong size": lambda: edited(workbook(), 'ref="A1:G3"', 'ref="A1:A1"'),
    "a format far below": lambda: workbook(formats={"A300000": "0"}),
    "lines in one column": lambda: workbook([[",".join(map(str, row))] for row in (NAMES, *ROWS)]),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_that_give_the_same_numbers(entry, form):
    assert numbers(read_table(entry(SAME[form](), "a.xlsx"))) == ROWS


def test_a_cell_shown_in_percent_is_a_percentage(entry):
    book = workbook(cells={"G2": 0.1}, formats={"G2": "0.0%"})
    assert read_table(entry(book, "a.xlsx")).rows[0].error == 0.629


def test_one_of_several_sheets_is_chosen(entry):
    book = workbook(later=[NAMES, ROWS[1]])
    for sheet in ("later", 2, "2"):
        assert numbers(read_table(entry(book, "a.xlsx", sheet=sheet))) == ROWS[1:]
    for sheet, message in [(None, "'Sheet', 'later' hold tables"), (3, "no sheet '3'")]:
        with pytest.raises(KperpError, match=message):
            read_table(entry(book, "a.xlsx", sheet=sheet))


def with_xml(xml):
    return edited(workbook(), "</sheetData>", f"{xml}</sheetData>")


REFUSED = {
    ":2: error is the formula '=0.64/2'": lambda: workbook(cells={"G2": "=0.64/2"}),
    "with no result stored": lambda: formula(0),
    ":3: value is '#DIV/0!'": lambda: workbook(cells={"F3": "#DIV/0!"}),
    ":2: Q_low is '2024-05-04": lambda: workbook(cells={"B2": datetime.date(2024, 5, 4)}),
    "one decimal mark": lambda: workbook(cells={"F2": "6,290"}),
    "in no format": lambda: workbook([["name", "age"], ["Ada", 36]]),
    "damaged workbook": lambda: with_xml("<row>"),
    "XML entities": lambda: edited(
        workbook(), "<worksheet", '<!DOCTYPE a [<!ENTITY a "a">]><worksheet'
    ),
    "limit of 20 MiB": lambda: with_xml(" " * 20 * 2**20),
    "limit of 1,500,000 XML tags": lambda: with_xml("<row/>" * 1_500_000),
    "limit of 2,000,000 cells": lambda: with_xml('<mergeCell ref="A2:A9999999"/>'),
    "limit of 100 sheets": lambda: workbook(**{f"s{n}": [] for n in range(100)}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(entry, message):
    with pytest.raises(KperpError, match=message):
        read_table(entry(REFUSED[message](), "a.xlsx"))


JAM = {"E": 200, "Qmin": 4, "Qmax": 5, "xFmin": 0.1, "xFmax": 0.3, "pTmin": 0, "pTmax": 0.2}
JAM |= {"obs": "Ed3sigma/dp3", "units": "fb/GeV**2", "reaction": "pp", "value": 1000}
JAM |= {"stat_u": 30, "%syst_u": 4, "norm_c": 250, "shape_c": 10}


def test_jams_layout(entry):
    second = JAM | {"pTmin": 0.2, "pTmax": 0.4, "value": 500, "%syst_u": 8, "norm_c": 125}
    rows = [list(JAM), list(JAM.values()), list(second.values())]
    table = read_table(entry(workbook(rows), "10001.xlsx"))
    found = [(r.qT, r.xF_low, r.xF, r.xF_high, r.value, r.error, r.corr) for r in table.rows]
    assert found == [
        (0.1, 0.1, 0.2, 0.3, 1, 0.05, {"shape": 0.01}),
        (0.3, 0.1, 0.2, 0.3, 0.5, 0.05, {"shape": 0.01}),
    ]
    assert table.rows[0].sqrt_s == pytest.approx(19.418, abs=1e-3)
    assert table.stated == {"norm": 0.25}
    with pytest.raises(KperpError, match="the reaction is 'piW'"):
        read_table(entry(workbook(rows, cells={"J2": "piW"}), "10001.xlsx"))


@given(
    values=st.lists(st.integers(1, 10**9).map(lambda n: n / 1000), min_size=7, max_size=7),
    order=st.permutations(range(7)),
    stored=st.sampled_from([float, str, lambda n: f" {n} ".replace(".", ","), "{:.10E}".format]),
    case=st.sampled_from([str, str.upper]),
    above=st.sampled_from([[], [[]], [["Table 9, ±"], []], [["E288", 200, "GeV"]]]),
    margin=st.integers(0, 2),
)
@settings(max_examples=60)
def test_any_layout_gives_the_same_numbers(entry, values, order, stored, case, above, margin):
    rows = [[case(NAMES[i]) for i in order], [stored(values[i]) for i in order]]
    book = workbook(above + [[None] * margin + row for row in rows])
    assert numbers(read_table(entry(book, "a.xlsx"))) == [values]


@given(
    old=st.sampled_from(['r="2"', 'r="B2"', 't="n"', "<v>4</v>", 'ref="A1:G3"', "<sheetData>"]),
    new=st.sampled_from(["", 'r="0"', 'r="ZZZZ9"', 't="s"', 't="d"', 's="99"', "<v>x</v>", "<f/>"]),
)
def test_damage_gives_rows_or_a_message(entry, old, new):
    with contextlib.suppress(KperpError):
        assert numbers(read_table(entry(edited(workbook(), old, new), "a.xlsx")))[-1] == ROWS[1]
