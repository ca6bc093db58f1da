"""The native and UVA tables: one named column for each quantity."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from itertools import chain

from kperp.config.datasets import Dataset
from kperp.data.fixed_target import OTHER_BEAM, rapidity
from kperp.data.readers.delimited import Sheet
from kperp.data.readers.numbers import Numbers, area_unit, is_number, require_gev, to_picobarns
from kperp.data.table import Row, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

VERSION = 1
STAMP = "kperp table format"

_COMMON = {"qt": "qT", "sqrts": "sqrt_s", "y": "y", "xf": "xF", "beam": "beam"}
NATIVE = _COMMON | {
    **{"pt": "qT", "qlow": "Q_low", "qmin": "Q_low", "qhigh": "Q_high", "qmax": "Q_high"},
    **{"xflow": "xF_low", "xfmin": "xF_low", "xfhigh": "xF_high", "xfmax": "xF_high"},
    **{"value": "value", "error": "error", "err": "error"},
}
UVA = _COMMON | {"qmlow": "Q_low", "qmhigh": "Q_high", "a": "value", "da": "error"}
# These follow from the others: UVA's y and xF limits are the values at the mass bin's edges.
_UVA_DERIVED = {"qm", "ylow", "yhigh", "xflow", "xfhigh", "x1", "x2", "beame"}
_IN_GEV = ("qT", "Q_low", "Q_high", "sqrt_s")
_PROTON = re.compile(r"(?i)p|protons?")
_UNIT_CELL = re.compile(r"(?i).*(ev|[fpn]b).*|[-1%]?|\[[-1%]?\]")


def read_columns(sheet: Sheet, dataset: Dataset, uva: bool) -> Table:
    table, parse = Table(), Numbers()
    place = _locate(sheet, uva, table)
    units = {name: sheet.headings[i].unit for name, i in place.items()}
    rows = sheet.rows()
    first = next(rows, None)
    if first and (below := _units_row(first[1], place)):
        units = {name: units[name] or below[name] for name in place}
    elif first:
        rows = chain([first], rows)
    scale = _scales(units, f"{sheet.name}:{sheet.line}", dataset, table)
    _read_preamble(sheet, bool(units.get("value") or dataset.units), table)

    for source, row in rows:
        cells = {name: row[i] for name, i in place.items()}
        if not _PROTON.fullmatch(beam := cells.pop("beam", "p")):
            raise KperpError(f"{source}: the beam is {excerpt(beam)}; {OTHER_BEAM}")
        percent = units.get("error") == "%" or cells.get("error", "").endswith("%")
        if percent:
            cells["error"] = cells["error"].removesuffix("%")
        found = {name: parse(cell, f"{source}: {name}") for name, cell in cells.items()}
        value = found.pop("value", math.nan) * scale["value"]
        error = found.pop("error", math.nan) * (abs(value) / 100 if percent else scale["error"])
        if percent:
            table.note("errors given in percent are multiplied by |value|")
        if math.isnan(found.get("xF", math.nan)):
            found["xF"] = (found.get("xF_low", math.nan) + found.get("xF_high", math.nan)) / 2
        table.add(Row(source, value=value, error=error, **found))
    if lines := sheet.commented_rows:
        shown = ", ".join(map(str, lines[:10])) + (", …" if lines[10:] else "")
        table.note(f"rows that are commented out are not read: line {shown}")
    _choose_y_or_xF(table)
    return table


def _locate(sheet: Sheet, uva: bool, table: Table) -> dict[str, int]:
    names, where = UVA if uva else NATIVE, f"{sheet.name}:{sheet.line}"
    place: dict[str, int] = {}
    unused = []
    for i, heading in enumerate(sheet.headings):
        if name := names.get(heading.key):
            if name in place:
                raise KperpError(f"{where}: columns {place[name] + 1} and {i + 1} both give {name}")
            place[name] = i
        elif heading.key and not (uva and heading.key in _UVA_DERIVED):
            unused.append(excerpt(heading.text))
    missing = [name for name in _IN_GEV if name not in place]
    if not place.keys() & {"y", "xF", "xF_low"}:
        missing.append("y or xF")
    if missing:
        found = excerpt(", ".join(heading.text for heading in sheet.headings), 200)
        raise KperpError(f"{where}: no column for {', '.join(missing)}; the header has {found}")
    if unused:
        table.note(f"these columns are not used: {', '.join(unused)}")
    return place


def _units_row(cells: list[str], place: dict[str, int]) -> dict[str, str | None]:
    """The units, if this row gives those and nothing else."""
    found = {name: cells[i] for name, i in place.items()}
    if is_number(found["qT"]) or not all(map(_UNIT_CELL.fullmatch, found.values())):
        return {}
    if not any(re.search("[a-zA-Z]", cell) for cell in found.values()):
        return {}
    bare = {name: re.sub(r"^[\[(](.*)[\])]$", r"\1", cell) for name, cell in found.items()}
    return {name: None if unit in ("", "-", "1") else unit for name, unit in bare.items()}


def _scales(
    units: dict[str, str | None], where: str, dataset: Dataset, table: Table
) -> dict[str, float]:
    for name, unit in units.items():
        if name in _IN_GEV:
            require_gev(unit, f"{where}: {name}")
        elif name not in ("value", "error") and unit not in (None, "-", "1"):
            raise KperpError(f"{where}: {name} has no unit, but is labelled {excerpt(unit)}")
    labels = {
        name: area_unit(unit, f"{where}: {name}")
        for name in ("value", "error")
        if (unit := units.get(name)) and (name, unit) != ("error", "%")
    }
    # A unit on one of the two columns holds for both.
    either = next(iter(labels.values()), None)
    return {
        name: to_picobarns(labels.get(name, either), dataset.units, table)
        for name in ("value", "error")
    }


def _read_preamble(sheet: Sheet, has_units: bool, table: Table) -> None:
    stamped = False
    for n, line in enumerate(sheet.preamble, 1):
        where = f"{sheet.name}:{n}"
        if found := re.search(rf"{STAMP} ([0-9]{{1,9}})", line):
            stamped = True
            if int(found[1]) > VERSION:
                raise KperpError(f"{where}: table format {found[1]} needs a newer kperp")
        if found := re.search(r"Stated (norm|syst|z_over_a): ([0-9]+(\.[0-9]+)?(e-[0-9]+)?)", line):
            table.stated[found[1]] = float(found[2])
        if found := re.search(r"(?i)\bbeam\s*[:=]\s*(pi|π|pions?|pbar|antiprotons?)\b", line):
            raise KperpError(f"{where}: the beam is {excerpt(found[1])}; {OTHER_BEAM}")
        if stamped:
            continue
        if re.search(r"(?i)\bpions?\b|\b(pi|π)[-+]|antiproton", line):
            table.note(f"line {n} mentions another beam, but the table is fitted as proton data")
        if not has_units and (found := re.search(r"(?i)\b[fn]b\b", line)):
            table.note(f"line {n} mentions {found[0]}, but values are taken as pb; see `units`")


def _choose_y_or_xF(table: Table) -> None:
    """Of rows that give both, keep the one that the experiment held fixed across a mass bin."""
    both = [i for i, row in enumerate(table.rows) if not math.isnan(row.y + row.xF)]
    bins = defaultdict(set)
    for row in (table.rows[i] for i in both):
        bins["y", row.y, row.sqrt_s].add(row.Q_low)
        bins["xF", row.xF, row.sqrt_s].add(row.Q_low)
    for i in both:
        row = table.rows[i]
        Q = (row.Q_low + row.Q_high) / 2
        if Q > 0 and abs((y := rapidity(row.xF, Q, row.sqrt_s)) - row.y) > 0.02:
            raise KperpError(
                f"{row.source}: y = {row.y:g} disagrees with xF = {row.xF:g}, which gives "
                f"y = {y:.3f}; keep only one of them"
            )
        # The fixed one recurs in more mass bins or, failing that, is the rounder number.
        y_rank, xF_rank = (
            (len(bins[name, given, row.sqrt_s]), -len(repr(abs(given))))
            for name, given in (("y", row.y), ("xF", row.xF))
        )
        if row.xF_low < row.xF_high or xF_rank > y_rank:
            table.rows[i] = replace(row, y=math.nan)
            table.note("of y and xF, which are both given, xF is held fixed")
        else:
            table.rows[i] = replace(row, xF=math.nan, xF_low=math.nan, xF_high=math.nan)
            table.note("of y and xF, which are both given, y is held fixed")
