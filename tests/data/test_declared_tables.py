"""The native table of a Process other than Drell-Yan, however it was saved."""

import pytest

from kperp.data.columns import MEASUREMENT, Column, Use, headings
from kperp.data.readers.declared import has_required_columns, read_declared
from kperp.data.readers.formats import read_table
from kperp.errors import KperpError

NEEDED = Use.GIVEN | Use.REQUIRED
COLUMNS = (
    Column("kick", NEEDED, "GeV"),
    Column("fraction", NEEDED),
    Column("probe", NEEDED, blank=""),
    *MEASUREMENT,
)
HEADER, ROWS = "kick,fraction,probe,value,error\n", "0.5,0.25,é,2.5,0.5\n1.5,0.25,K,-1.5,0.25\n"


class Toy:
    headings = tuple(headings(COLUMNS))

    def read_sheet(self, sheet, dataset):
        is_mine = has_required_columns(sheet, COLUMNS)
        return read_declared(sheet, dataset, COLUMNS) if is_mine else None


@pytest.mark.parametrize(
    "content",
    [
        HEADER + ROWS,
        (HEADER.upper() + ROWS).replace(",", ";").replace(".", ",").encode("cp1252"),
        f"A title\n\n{HEADER}\n,,,,\n{ROWS}".replace(",", "\t").encode("utf-16"),
        (HEADER + ROWS).replace("é", "e\u0301").replace("\n", "\r"),
        f"{HEADER}[GeV],-,,,\n{ROWS}",
    ],
    ids=["plain", "semicolons", "tabs", "decomposed", "units"],
)
def test_any_way_of_saving(entry, content):
    rows = read_table(entry(content), [Toy()]).rows
    assert [(*row.cells.values(), row.value, row.error) for row in rows] == [
        (0.5, 0.25, "é", 2.5, 0.5),
        (1.5, 0.25, "K", -1.5, 0.25),
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{HEADER}MeV,,,,\n{ROWS}", "kick is labelled 'MeV'"),
        (HEADER.replace("fraction", "share") + ROWS, "lacks a column.*fraction"),
    ],
)
def test_a_refusal_names_the_cause(entry, content, cause):
    with pytest.raises(KperpError, match=cause):
        read_table(entry(content), [Toy()])
