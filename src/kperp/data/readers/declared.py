"""The native table of any Process, read by the columns that the Process declares."""

import math
import unicodedata
from dataclasses import replace
from itertools import islice

from kperp.config.datasets import Dataset
from kperp.data.columns import Columns, Use, headings, names
from kperp.data.readers.delimited import Sheet, units_in_row
from kperp.data.readers.error_columns import ErrorColumns
from kperp.data.readers.error_headings import find_errors
from kperp.data.readers.numbers import Numbers
from kperp.data.readers.uncertainties import check_error_count
from kperp.data.table import MAX_ROWS, Row, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt


def has_required_columns(sheet: Sheet, columns: Columns) -> bool:
    """Whether the header names every column that a table of this kind must have."""
    known = headings(columns)
    return {known.get(heading.key) for heading in sheet.headings} >= set(
        names(columns, Use.REQUIRED)
    )


def read_declared(sheet: Sheet, dataset: Dataset, columns: Columns) -> Table:
    """Each row's value and errors as they are given, with its other columns in `Row.cells`."""
    table, parse, where = Table(), Numbers(), f"{sheet.name}:{sheet.line}"
    if dataset.units:
        raise KperpError(f"{where}: `units` is for cross-sections, and this table has none")
    by_name = {column.name: column for column in columns}
    place = _locate(sheet, columns, where)
    error_columns = find_errors(sheet.headings, place.values(), dataset.errors or {}, where)
    rows = list(islice(sheet.rows(), MAX_ROWS + 2))
    units = {name: sheet.headings[index].unit for name, index in place.items()}
    if below := units_in_row(rows[0][1], place.values()) if rows else []:
        del rows[0]
        units = {name: unit or below[place[name]] for name, unit in units.items()}
        error_columns = [replace(c, unit=c.unit or below[c.index]) for c in error_columns]
    units |= {column.label: column.unit for column in error_columns if column.unit != "%"}
    for name, unit in units.items():
        expected = by_name.get(name, by_name["value"]).unit
        if unit not in (None, "-", "1") and _plain(str(unit)) != _plain(expected):
            raise KperpError(
                f"{where}: {name} is labelled {excerpt(unit)}; give it "
                + (f"in {expected}" if expected else "without a unit in its heading")
            )
    errors = ErrorColumns(error_columns, dataset, table)
    check_error_count(len(rows), errors.labels, sheet.name)
    sheet.note_unused({*place.values(), *(column.index for column in error_columns)}, (), table)
    for source, row in rows:
        cells: dict[str, float | str] = {
            name: unicodedata.normalize("NFC", row[index])
            if by_name[name].is_word
            else parse(row[index], f"{source}: {name}")
            for name, index in place.items()
        }
        for name in names(columns, Use.REQUIRED):
            if cells[name] == "" or cells[name] != cells[name]:  # the latter is NaN
                raise KperpError(f"{source}: {name} is missing")
        value = float(cells.pop("value", math.nan))
        errors.read(row, value, [1.0] * len(errors.columns), source, parse)
        table.add(Row(source, value=value, cells=cells))
    sheet.note_comments(table)
    errors.assign(move_syst=False)
    return table


def _locate(sheet: Sheet, columns: Columns, where: str) -> dict[str, int]:
    """The position of each column but the errors."""
    known, place = headings(columns), dict[str, int]()
    for index, heading in enumerate(sheet.headings):
        name = known.get(heading.key, "error")
        if name != "error" and place.setdefault(name, index) != index:
            raise KperpError(f"{where}: columns {place[name] + 1} and {index + 1} both give {name}")
    return place


def _plain(unit: str) -> str:
    return unit.lower().replace("²", "2").translate(str.maketrans("", "", "^* "))
