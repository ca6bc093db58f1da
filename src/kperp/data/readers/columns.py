"""The native and UVA tables: one named column for each quantity."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from itertools import chain

from kperp.config.datasets import Dataset
from kperp.data.fixed_target import rapidity
from kperp.data.readers import native_rows
from kperp.data.readers.delimited import Heading, Sheet
from kperp.data.readers.numbers import Numbers, is_number, require_gev, to_picobarns, value_unit
from kperp.data.table import Table, tidy
from kperp.errors import KperpError
from kperp.io.text import excerpt

VERSION = 1
STAMP = "kperp table format"

_RANGES = {
    "qt": "qT",
    "pt": "qT",
    "y": "y",
    "absy": "abs_y",
    "|y|": "abs_y",
    "leptoneta": "lepton_eta",
}
_COMMON = {"qt": "qT", "sqrts": "sqrt_s", "y": "y", "xf": "xF", "beam": "beam"}
NATIVE = _COMMON | {
    **{"pt": "qT", "qlow": "Q_low", "qmin": "Q_low", "qhigh": "Q_high", "qmax": "Q_high"},
    **{"xflow": "xF_low", "xfmin": "xF_low", "xfhigh": "xF_high", "xfmax": "xF_high"},
    **{"value": "value", "error": "error", "err": "error"},
    **{"observable": "observable", "leptonpt": "lepton_pT", "leptonpt2": "lepton_pT2"},
    **{
        f"{key}{spelling}": f"{name}_{end}"
        for key, name in _RANGES.items()
        for spelling, end in (("low", "low"), ("min", "low"), ("high", "high"), ("max", "high"))
    },
}
UVA = _COMMON | {"qmlow": "Q_low", "qmhigh": "Q_high", "a": "value", "da": "error"}
# These follow from the others: UVA's y and xF limits are the values at the mass bin's edges.
_UVA_DERIVED = {"qm", "ylow", "yhigh", "xflow", "xfhigh", "x1", "x2", "beame"}
_IN_GEV = ("qT", "qT_low", "qT_high", "Q_low", "Q_high", "sqrt_s", "lepton_pT", "lepton_pT2")
_WORDS = ("beam", "observable")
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
    where, scales = f"{sheet.name}:{sheet.line}", {}
    beam = _read_preamble(sheet, bool(units.get("value") or dataset.units), table)

    for source, row in rows:
        cells = {name: row[i] for name, i in place.items()}
        words = {name: cells.pop(name, "") for name in _WORDS}
        observable = native_rows.observable(words["observable"], "qT" in place, source)
        if observable not in scales:
            scales[observable] = _scales(units, observable, where, dataset, table)
        errors = {name: cells.pop(name) for name in list(cells) if _is_error(name)}
        found = {name: parse(cell, f"{source}: {name}") for name, cell in cells.items()}
        value = found.pop("value", math.nan) * scales[observable]["value"]
        sizes = {}
        for name, cell in errors.items():
            percent = units[name] == "%" or cell.endswith("%")
            size = parse(cell.removesuffix("%"), f"{source}: {name}")
            sizes[name] = size * (abs(value) / 100 if percent else scales[observable][name])
            if percent:
                table.note("errors given in percent are multiplied by |value|")
        error = sizes.pop("error", math.nan)
        corr = {n.removeprefix("corr_"): tidy(s) for n, s in sizes.items() if not math.isnan(s)}
        place_of = native_rows.row(source, found, observable, words["beam"] or beam, table)
        table.add(replace(place_of, value=value, error=error, corr=corr))
    if lines := sheet.commented_rows:
        shown = ", ".join(map(str, lines[:10])) + (", …" if lines[10:] else "")
        table.note(f"rows that are commented out are not read: line {shown}")
    _choose_y_or_xF(table)
    return table


def _is_error(name: str) -> bool:
    return name == "error" or name.startswith("corr_")


def _correlated(heading: Heading) -> str | None:
    """`corr_<name>`, with a name that can stand in a file of results."""
    text = heading.text.strip("' ")
    text = re.sub(r"\s*[\[(][^[(]*$", "", text) if heading.unit else text
    found = re.fullmatch(r"(?i)corr[\s_.-]+(.+)", text)
    return "corr_" + re.sub(r"[^\w+-]", "_", found[1]) if found else None


def _locate(sheet: Sheet, uva: bool, table: Table) -> dict[str, int]:
    names, where = UVA if uva else NATIVE, f"{sheet.name}:{sheet.line}"
    place: dict[str, int] = {}
    unused = []
    for i, heading in enumerate(sheet.headings):
        if name := names.get(heading.key) or _correlated(heading):
            if name in place:
                raise KperpError(f"{where}: columns {place[name] + 1} and {i + 1} both give {name}")
            place[name] = i
        elif heading.key and not (uva and heading.key in _UVA_DERIVED):
            unused.append(excerpt(heading.text))
    missing = [] if place.keys() & {"qT", "qT_low"} else ["qT"]
    missing += [name for name in ("Q_low", "Q_high", "sqrt_s") if name not in place]
    at_one_qT = "qT" in place and "observable" not in place
    if at_one_qT and not place.keys() & {"y", "xF", "xF_low", "y_low", "abs_y_low"}:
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
    if is_number(found["sqrt_s"]) or not all(map(_UNIT_CELL.fullmatch, found.values())):
        return {}
    if not any(re.search("[a-zA-Z]", cell) for cell in found.values()):
        return {}
    bare = {name: re.sub(r"^[\[(](.*)[\])]$", r"\1", cell) for name, cell in found.items()}
    return {name: None if unit in ("", "-", "1") else unit for name, unit in bare.items()}


def _scales(
    units: dict[str, str | None], observable: str, where: str, dataset: Dataset, table: Table
) -> dict[str, float]:
    measured = ["value", *filter(_is_error, units)]
    for name, unit in units.items():
        if name in _IN_GEV:
            require_gev(unit, f"{where}: {name}")
        elif name not in measured and unit not in (None, "-", "1"):
            raise KperpError(f"{where}: {name} has no unit, but is labelled {excerpt(unit)}")
    labels = {
        name: value_unit(unit, observable, f"{where}: {name}")
        for name in measured
        if (unit := units.get(name)) and (name == "value" or unit != "%")
    }
    # A unit on one of these columns holds for all.
    either = next(iter(labels.values()), None)
    return {
        name: to_picobarns(labels.get(name, either), dataset.units, table, observable)
        for name in measured
    }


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
        if found := re.search(r"(?i)\bbeam\s*[:=]\s*(pi|π|pions?|pbar|antiprotons?)\b", line):
            beam = native_rows.beam(found[1], where)
        if stamped or found:
            continue
        named = any(heading.key == "beam" for heading in sheet.headings)
        if not named and re.search(r"(?i)\bpions?\b|\b(pi|π)[-+]|antiproton|pbar", line):
            table.note(f"line {n} mentions another beam, but the table is fitted as proton data")
        if not has_units and (found := re.search(r"(?i)\b[fn]b\b", line)):
            table.note(f"line {n} mentions {found[0]}, but values are taken as pb; see `units`")
    return beam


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
