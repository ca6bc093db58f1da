"""The native and UVA tables: one named column for each quantity."""

import math
import re
from dataclasses import replace
from itertools import islice, takewhile, zip_longest

from kperp.config.datasets import Dataset
from kperp.data.collisions import canonical, read_target
from kperp.data.columns import Use, headings
from kperp.data.drell_yan import TABLE_COLUMNS
from kperp.data.readers import native_rows
from kperp.data.readers.delimited import Sheet, UnknownFormat, units_in_row
from kperp.data.readers.error_columns import ErrorColumns
from kperp.data.readers.error_headings import find_errors
from kperp.data.readers.means import drop_derived_ranges, place_in_bins
from kperp.data.readers.numbers import Numbers, require_gev, to_picobarns, value_unit
from kperp.data.readers.uncertainties import check_error_count
from kperp.data.table import MAX_ROWS, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

VERSION = 1
STAMP = "kperp table format"

_COMMON = {"qt": "qT", "sqrts": "sqrt_s", "y": "y", "xf": "xF", "beam": "beam"}
NATIVE = headings(TABLE_COLUMNS)
UVA = _COMMON | {"qmlow": "Q_low", "qmhigh": "Q_high", "a": "value", "da": "error"}
# These follow from the others.
_UVA_DERIVED = {"qm", "x1", "x2", "beame"}
_IN_GEV = [column.name for column in TABLE_COLUMNS if column.unit == "GeV"]
_WORDS = [column.name for column in TABLE_COLUMNS if column.is_word and Use.GIVEN in column.uses]


def is_native(sheet: Sheet) -> bool:
    """Whether the header is that of a native or UVA table."""
    names = {(NATIVE | UVA).get(heading.key) for heading in sheet.headings}
    return names >= {"Q_low", "Q_high", "sqrt_s"}


def read_columns(sheet: Sheet, dataset: Dataset, uva: bool) -> Table:
    """A native table, or with `uva` one of the UVA group's."""
    table, parse, where = Table(), Numbers(), f"{sheet.name}:{sheet.line}"
    place = _locate(sheet, uva, where)
    rows = list(islice(sheet.rows(), MAX_ROWS + 2))
    below = units_in_row(rows[0][1], place.values()) if rows else []
    if below:
        del rows[0]
    units = [h.unit or unit for h, unit in zip_longest(sheet.headings, below)]
    found = find_errors(sheet.headings, place.values(), dataset.errors or {}, where)
    found = [replace(c, unit=c.unit or below[c.index]) if below else c for c in found]
    errors = ErrorColumns(found, dataset, table)
    check_error_count(len(rows), errors.labels, sheet.name)
    used = {*place.values(), *(column.index for column in found)}
    sheet.note_unused(used, _UVA_DERIVED if uva else (), table)
    _check_units({name: units[i] for name, i in place.items() if name != "value"}, where)
    measured = [("value", units[place["value"]] if "value" in place else None)]
    measured += [(column.label, column.unit) for column in errors.columns]
    beam = _read_preamble(sheet, bool(measured[0][1] or dataset.units), table)

    numbers = [
        {
            name: parse(row[i], f"{source}: {name}")
            for name, i in place.items()
            if name not in _WORDS
        }
        for source, row in rows
    ]
    if uva:
        drop_derived_ranges(numbers)
    scales = {}
    for (source, row), at in zip(rows, numbers, strict=True):
        words = {name: row[place[name]] if name in place else "" for name in _WORDS}
        observable = native_rows.observable(
            words["observable"] or ("ratio" if words["reference"] else ""), "qT" in place, source
        )
        if observable not in scales:
            scales[observable] = _scales(measured, observable, where, dataset, table)
        value = at.pop("value", math.nan) * scales[observable][0]
        errors.read(row, value, scales[observable][1:], source, parse)
        point = native_rows.row(source, at, observable, words["beam"] or beam, table)
        target = read_target(words["target"], source, dataset, table)
        reference = canonical(words["reference"], source)
        table.add(replace(point, value=value, target=target, reference=reference))
    _note_gaps([row for _, row in rows], place, table)
    sheet.note_comments(table)
    errors.assign(move_syst=False)
    place_in_bins(table, [native_rows.longitudinal_range(at) for at in numbers])
    native_rows.choose_y_or_xF(table)
    return table


def _note_gaps(rows: list[list[str]], place: dict[str, int], table: Table) -> None:
    """A spreadsheet saves merged cells as one that is filled, and others that are empty."""
    for name in ("beam", "target"):
        if name in place and len({bool(row[place[name]]) for row in rows}) > 1:
            table.note(f"`{name}` is empty in some rows, which take the default, not the row above")


def _locate(sheet: Sheet, uva: bool, where: str) -> dict[str, int]:
    """The column of each quantity but the errors. A UVA table may use the native names too."""
    place: dict[str, int] = {}
    for names in (UVA, NATIVE) if uva else (NATIVE,):
        found: dict[str, int] = {}
        for i, heading in enumerate(sheet.headings):
            name = names.get(heading.key, "error")
            if name != "error" and name not in place and found.setdefault(name, i) != i:
                raise KperpError(f"{where}: columns {found[name] + 1} and {i + 1} both give {name}")
        place |= found
    missing = [] if place.keys() & {"qT", "qT_low"} else ["qT"]
    missing += [name for name in ("Q_low", "Q_high", "sqrt_s") if name not in place]
    at_one_qT = "qT" in place and "observable" not in place
    if at_one_qT and not place.keys() & {"y", "xF", "xF_low", "x2_low", "y_low", "abs_y_low"}:
        missing.append("y or xF")
    header = excerpt(", ".join(heading.text for heading in sheet.headings), 200)
    if len(missing) > 2 and len(place) < 3:
        raise UnknownFormat(where, f"its header is {header}")
    if missing:
        raise KperpError(f"{where}: no column for {', '.join(missing)}; the header has {header}")
    return place


def _check_units(units: dict[str, str | None], where: str) -> None:
    for name, unit in units.items():
        if name in _IN_GEV:
            require_gev(unit, f"{where}: {name}")
        elif unit not in (None, "-", "1"):
            raise KperpError(f"{where}: {name} has no unit, but is labelled {excerpt(unit)}")


def _scales(
    measured: list[tuple[str, str | None]],
    observable: str,
    where: str,
    dataset: Dataset,
    table: Table,
) -> list[float]:
    """The factor to pb of the value and of each error, from their names and units."""
    labels = [
        value_unit(unit, observable, f"{where}: {name}")
        if unit and (name == "value" or unit != "%")
        else None
        for name, unit in measured
    ]
    # A unit on one of these columns holds for all.
    either = next(filter(None, labels), None)
    return [to_picobarns(label or either, dataset.units, table, observable) for label in labels]


def _read_preamble(sheet: Sheet, has_units: bool, table: Table) -> str:
    """Returns the beam that the comments name."""
    beam = ""
    stamped = False
    for n, line in enumerate(sheet.preamble, 1):
        where = f"{sheet.name}:{n}"
        if found := re.search(rf"{STAMP} ([0-9]{{1,9}})", line):
            stamped = True
            if int(found[1]) > VERSION:
                raise KperpError(f"{where}: table format {found[1]} needs a newer kperp")
        if found := re.search(r"Stated (norm|syst|z_over_a): ([0-9]+(\.[0-9]+)?(e-[0-9]+)?)", line):
            table.stated[found[1]] = float(found[2])
        if found := re.search(
            r"(?i)\bbeam\s*[:=]\s*((pi|π|pions?|pbar|antiprotons?)\b[-+]?)", line
        ):
            beam = native_rows.beam(found[1], where)
        if cited := re.match(r"#\s*Cite: (.+)", line):
            # `kperp import` indents the further lines of a long comment.
            further = takewhile(lambda text: text.startswith("#   "), sheet.preamble[n:])
            table.citations.append(" ".join([cited[1], *(text[4:] for text in further)]))
        if stamped or found:
            continue
        named = any(heading.key == "beam" for heading in sheet.headings)
        if not named and re.search(r"(?i)\bpions?\b|\b(pi|π)[-+]|antiproton|pbar", line):
            table.note(f"line {n} mentions another beam, but the table is fitted as proton data")
        if not has_units and (found := re.search(r"(?i)\b[fn]b\b", line)):
            table.note(f"line {n} mentions {found[0]}, but values are taken as pb; see `units`")
    return beam
