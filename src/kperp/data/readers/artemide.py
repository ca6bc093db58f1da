"""The CSV of artemide-DataProcessor: a block of properties, then the points."""

import math
import re
from dataclasses import dataclass
from typing import Any

from kperp.config.datasets import Dataset
from kperp.data.fixed_target import COLLIDER, is_collider
from kperp.data.readers.artemide_factor import (
    Form,
    bin_edges,
    invariant_unit,
    published_density,
    theory_factor,
)
from kperp.data.readers.delimited import Heading, Sheet
from kperp.data.readers.densities import Density
from kperp.data.readers.leptons import UNBOUNDED, lepton_cuts, sees_both_sides, stated_cuts
from kperp.data.readers.means import place_in_bins
from kperp.data.readers.numbers import Numbers, bin_width, require_gev, to_picobarns
from kperp.data.readers.sizes import Errors, numbered, size_of
from kperp.data.readers.uncertainties import assign_errors, check_error_count
from kperp.data.table import ALL_RAPIDITIES, Row, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

_NUMBERS = (
    *("s", "<Q>", "Qmin", "Qmax", "<y>", "yMin", "yMax", "<qT>", "qTMin", "qTMax"),
    *("xSec", "Th.Factor"),
)
_CUTS = ("kCut1", "kCut2", "etaMin", "etaMax")
_KEY = {name: Heading.parse(name).key for name in (*_NUMBERS, "process id", "FiducialCuts")}
KEYS = set(_KEY.values())
# By the codes of a process id. Hadron 2 is whichever the user of artemide sets up; in its own
# tables it is the π⁻.
_BEAMS = {"1": "proton", "-1": "antiproton", "2": "pi-", "-2": "pi+"}
_TARGETS = {"101": "Cu", "102": "D", "103": "W"}


@dataclass(frozen=True)
class _Line:
    source: str
    cells: dict[str, str]
    at: dict[str, float]


def read_artemide(sheet: Sheet, dataset: Dataset) -> Table:
    """A table of artemide-DataProcessor, all fixed-target or all collider."""
    table, parse = Table(), Numbers()
    properties = read_properties(sheet)
    _check_header(sheet, properties)
    normalised = properties.get("total cross-section normalized", "").lower() == "true"
    lines = [_line(source, row, sheet, parse) for source, row in sheet.rows()]
    colliders = [line for line in lines if is_collider(math.sqrt(line.at["s"]), line.at["Qmax"])]
    if normalised and len(colliders) < len(lines):
        raise KperpError(f"{sheet.name}: fixed-target points must be absolute, not normalised")
    if 0 < len(colliders) < len(lines):
        raise KperpError(
            f"{colliders[0].source}: a collider point among fixed-target ones; split the file"
        )
    two_sided = all(sees_both_sides(_cuts(line, parse)) for line in colliders)
    points = [line.at for line in colliders]
    form = theory_factor(points, normalised, two_sided, dataset, sheet.name)
    in_xF = all(_process(line)[0] == "2" for line in lines)
    density = published_density([line.at for line in lines]) if in_xF and not form else None
    roles = {
        heading.text: role
        for heading in sheet.headings
        for start, role in (("uncorrerr", "uncorrelated"), ("correrr", "correlated"))
        if heading.key.startswith(start)
    }

    known = {*KEYS, *map(str.lower, _CUTS)}
    used = [n for n, h in enumerate(sheet.headings) if h.key in known or h.text in roles]
    sheet.note_unused(used, {"pointid"}, table)
    for heading in (sheet.headings[n] for n in used):
        if heading.unit and not heading.unit.lower().startswith("gev"):
            table.note(f"the unit of {excerpt(heading.text)} is not used")

    check_error_count(len(lines), roles, sheet.name)
    errors: list[Errors] = []
    for line in lines:
        source, at = line.source, line.at
        if form:
            fields, scale = _collider(line, form, parse, dataset, table)
        else:
            fields, scale = _fixed_target(line, density, dataset, table)
        fields["value"] = at["xSec"] * scale
        table.add(Row(source, at["<qT>"], at["Qmin"], at["Qmax"], math.sqrt(at["s"]), **fields))
        sizes = {}
        for label, role in roles.items():
            cell = line.cells[Heading.parse(label).key]
            found = parse(cell, f"{source}: {label}")
            if math.isnan(found) or (found < 0 and role == "uncorrelated"):
                raise KperpError(f"{source}: {label} is {excerpt(cell)}, empty or negative")
            sizes[label] = size_of(found, at["xSec"])
        errors.append({label: size.times(scale) for label, size in numbered(sizes.items()).items()})

    if not form:
        variables = ["xF" if _process(line)[0] == "2" else "y" for line in lines]
        spans = zip(variables, lines, strict=True)
        place_in_bins(table, [(name, line.at["yMin"], line.at["yMax"]) for name, line in spans])
    use_properties(properties, sheet, parse, table)
    assign_errors(table, errors, dataset, roles | _repeats_of_norm(roles, errors, table))
    return table


def _line(source: str, row: list[str], sheet: Sheet, parse: Numbers) -> _Line:
    cells = {heading.key: cell for heading, cell in zip(sheet.headings, row, strict=True)}
    at = {name: parse(cells[_KEY[name]], f"{source}: {name}") for name in _NUMBERS}
    for name, found in at.items():
        if math.isnan(found) or (name == "s" and found <= 0):
            raise KperpError(f"{source}: {name} is {excerpt(cells[_KEY[name]])}")
    return _Line(source, cells, at)


def _has_cuts(line: _Line) -> bool:
    flag = line.cells[_KEY["FiducialCuts"]].lower()
    if flag not in ("true", "false"):
        raise KperpError(f"{line.source}: FiducialCuts is {excerpt(flag)}, not True or False")
    return flag == "true"


def _cuts(line: _Line, parse: Numbers) -> dict[str, float]:
    if not _has_cuts(line):
        return {}
    cuts = [parse(line.cells.get(name.lower(), ""), f"{line.source}: {name}") for name in _CUTS]
    return stated_cuts(cuts, line.source)


def _fixed_target(
    line: _Line, density: tuple[Density, str] | None, dataset: Dataset, table: Table
) -> tuple[dict[str, Any], float]:
    """The fields of a row and the factor to pb, for a `density` with its unit, or E d³σ/d³q."""
    if _has_cuts(line):
        raise KperpError(f"{line.source}: it has lepton cuts, but a fixed target's √s; {COLLIDER}")
    variable, beam, nucleon, process = _process(line)
    if beam not in _BEAMS or nucleon != "1":
        raise KperpError(
            f"{line.source}: the process id names other hadrons; kperp knows the beams ±1 "
            "(proton) and ±2 (pion), on the nucleon 1"
        )
    if _BEAMS[beam].startswith("pi"):
        table.note(f"the hadron {beam} of the process id is taken as {_BEAMS[beam]}")
    fields: dict[str, Any] = {"beam": _BEAMS[beam], "target": _TARGETS.get(process, "")}
    if density:
        edges = bin_edges(line.at)
        scale = to_picobarns(density[1], dataset.units, table, "dsigma_dqT")
        scale *= density[0].to_spectrum(edges, line.source, table)
        ranges = {name: edge for name, edge in edges.items() if not name.startswith("Q")}
        return fields | ranges | {"observable": "dsigma_dqT"}, scale
    unit = invariant_unit(line.at, in_xF=variable == "2")
    if unit is None:
        raise KperpError(
            f"{line.source}: Th.Factor = {line.at['Th.Factor']:g} and the bin edges do not "
            "describe E d³σ/d³q in fb, pb or nb per GeV², or a spectrum over a range of xF"
        )
    fields |= _longitudinal(line.at, variable == "2", table)
    return fields, to_picobarns(unit, dataset.units, table)


def _collider(
    line: _Line, form: Form, parse: Numbers, dataset: Dataset, table: Table
) -> tuple[dict[str, Any], float]:
    at, (variable, *hadrons, process) = line.at, _process(line)
    if sorted(hadrons) not in (["1", "1"], ["-1", "1"]):
        raise KperpError(f"{line.source}: at a collider, the process id must name pp or pp̄")
    if variable != "1" or process not in ("1", "2", "3"):
        raise KperpError(f"{line.source}: the process id is not that of γ*/Z in a range of y")
    fields: dict[str, Any] = {
        "observable": form.observable.replace("sigma_in_bin", "dsigma_dqT"),
        "beam": "antiproton" if "-1" in hadrons else "proton",
        "qT_low": at["qTMin"],
        "qT_high": at["qTMax"],
        "y_low": at["yMin"],
        "y_high": at["yMax"],
        "abs_y": form.abs_y,
    }
    if min(-at["yMin"], at["yMax"]) > UNBOUNDED:
        fields |= ALL_RAPIDITIES
    scale = to_picobarns(form.unit, dataset.units, table, form.observable)
    if form.observable == "sigma_in_bin":
        scale /= bin_width(at["qTMin"], at["qTMax"], line.source, table)
    if form.per_rapidity:
        table.note("Th.Factor is per unit of rapidity, so the values are multiplied by Δy")
        scale *= at["yMax"] - at["yMin"]
    return fields | lepton_cuts(_cuts(line, parse), dataset, table), scale


def _repeats_of_norm(roles: dict[str, str], errors: list[Errors], table: Table) -> dict[str, str]:
    """Some files give the normalisation error both in their properties and as a column."""
    norm = table.stated.get("norm", 0)
    repeats = [
        label
        for label, role in roles.items()
        if norm
        and role == "correlated"
        and all(
            math.isclose(sizes[label].signed, norm * row.value, rel_tol=1e-3)
            for row, sizes in zip(table.rows, errors, strict=True)
        )
    ]
    for label in repeats:
        table.note(f"{excerpt(label)} repeats the normalisation error, which counts once")
    return dict.fromkeys(repeats, "ignore")


def read_properties(sheet: Sheet) -> dict[str, str]:
    """The block above the header, by lower-case name without spaces."""
    names = "name|reference|process type|number of points|list of norm.errors .relative."
    pattern = re.compile(rf"(?i)({names}|total cross-section nor?malized)(.*)")
    found = (pattern.match(line.replace('"', "").strip(" \t,;")) for line in sheet.preamble)
    return {f[1].lower().replace("nomal", "normal"): f[2].strip(" \t,;|") for f in found if f}


def _check_header(sheet: Sheet, properties: dict[str, str]) -> None:
    where, keys = f"{sheet.name}:{sheet.line}", [h.key for h in sheet.headings]
    if (process := properties.get("process type", "DY")).upper() != "DY":
        raise KperpError(f"{sheet.name}: the process is {excerpt(process)}, not Drell-Yan")
    for name, key in _KEY.items():
        if key not in keys:
            raise KperpError(f"{where}: artemide's column {name} is missing")
    for heading in sheet.headings:
        if heading.key and keys.count(heading.key) > 1:
            raise KperpError(f"{where}: the column {excerpt(heading.text)} is given twice")
        if heading.key.lstrip("<").startswith(("q", "kcut")):
            require_gev(heading.unit, f"{where}: {heading.text}")


def _process(line: _Line) -> list[str]:
    """The id's variable (1 for y, 2 for xF), beam, target and process."""
    process = line.cells[_KEY["process id"]]
    codes = [code.strip() for code in process.split("/")]
    if len(codes) != 4 or codes[0] not in ("1", "2"):
        raise KperpError(
            f"{line.source}: the process id {excerpt(process)} is not like '1 / 1 / 1 / 101'; "
            "older ids do not name the beam, so use the current DataLib"
        )
    return codes


def _longitudinal(at: dict[str, float], in_xF: bool, table: Table) -> dict[str, float]:
    centre, low, high = at["<y>"], at["yMin"], at["yMax"]
    if in_xF and math.isclose(centre, (low + high) / 2, abs_tol=1e-9):
        return {"xF": centre, "xF_low": low, "xF_high": high}
    name = "xF" if in_xF else "y"
    table.note(f"{name} is taken at {centre:g}; its range {low:g} to {high:g} is not used")
    return {name: centre}


def use_properties(properties: dict[str, str], sheet: Sheet, parse: Numbers, table: Table) -> None:
    """Check the number of points, and take the reference and the normalisation error."""
    if count := properties.get("number of points"):
        rows = len(table.rows) + len(sheet.commented_rows)
        if parse(count, f"{sheet.name}: Number of points") not in (rows, len(table.rows)):
            raise KperpError(
                f"{sheet.name}: it announces {count} points but has {len(table.rows)}; "
                "if it is complete, correct 'Number of points'"
            )
    if sheet.commented_rows:
        table.note(f"{len(sheet.commented_rows)} rows that are commented out are not read")
    if reference := properties.get("reference"):
        table.citations.append(reference)
    if listed := properties.get("list of norm.errors (relative)"):
        # The properties are unquoted here, so a comma after a lone 0 is a decimal comma.
        parts = re.findall(r"\b0,[0-9]+|[^\s,;|]+", listed)
        table.stated["norm"] = math.hypot(*(parse(p, f"{sheet.name}: norm.errors") for p in parts))
