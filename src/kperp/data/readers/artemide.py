"""The CSV of artemide-DataProcessor: a block of properties, then the points."""

import math
import re

from kperp.config.datasets import Dataset
from kperp.data.fixed_target import COLLIDER, MAX_MASS, MAX_SQRT_S, OTHER_BEAM
from kperp.data.readers.delimited import Heading, Sheet
from kperp.data.readers.numbers import PICOBARNS, Numbers, require_gev, to_picobarns
from kperp.data.table import Row, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

_NUMBERS = (
    *("s", "<Q>", "Qmin", "Qmax", "<y>", "yMin", "yMax", "<qT>", "qTMin", "qTMax"),
    *("xSec", "Th.Factor"),
)
_KEY = {name: Heading.parse(name).key for name in (*_NUMBERS, "process id", "FiducialCuts")}
KEYS = set(_KEY.values())


def read_artemide(sheet: Sheet, dataset: Dataset) -> Table:
    table, parse = Table(), Numbers()
    properties = _properties(sheet)
    keys = [heading.key for heading in sheet.headings]
    _check_header(sheet, properties)
    errors = [h for h in sheet.headings if h.key.startswith("uncorrerr")]

    for source, row in sheet.rows():
        cells = dict(zip(keys, row, strict=True))
        at = {name: parse(cells[_KEY[name]], f"{source}: {name}") for name in _NUMBERS}
        for name, found in at.items():
            if math.isnan(found) or (name == "s" and found <= 0):
                raise KperpError(f"{source}: {name} is {excerpt(cells[_KEY[name]])}")
        cut = cells[_KEY["FiducialCuts"]].lower() == "true"
        if cut or at["Qmax"] > MAX_MASS or at["s"] > MAX_SQRT_S**2:
            raise KperpError(f"{source}: √s, Q or the lepton cuts are a collider's; {COLLIDER}")
        in_xF = _in_xF(cells[_KEY["process id"]], source)
        scale = to_picobarns(_unit(at, in_xF, source), dataset.units, table)
        parts = [parse(cells[h.key], f"{source}: {h.text}") for h in errors]
        if any(part < 0 for part in parts):
            raise KperpError(f"{source}: an uncorrelated error is negative")
        table.add(
            Row(
                source,
                at["<qT>"],
                at["Qmin"],
                at["Qmax"],
                math.sqrt(at["s"]),
                value=at["xSec"] * scale,
                error=math.hypot(*parts) * scale,
                **_longitudinal(at, in_xF, table),
            )
        )

    if len(errors) > 1:
        table.note("the uncorrelated errors are added in quadrature; `syst` comes on top of them")
    if any(key.startswith("correrr") for key in keys):
        table.note("the correlated errors are not used")
    _use_properties(properties, sheet, parse, table)
    return table


def _properties(sheet: Sheet) -> dict[str, str]:
    """The block above the header, by lower-case name without spaces."""
    names = "name|reference|process type|number of points|list of norm.errors .relative."
    pattern = re.compile(rf"(?i)({names}|total cross-section nor?malized)(.*)")
    found = (pattern.match(line.replace('"', "").strip(" \t,;")) for line in sheet.preamble)
    return {f[1].lower().replace("nomal", "normal"): f[2].strip(" \t,;|") for f in found if f}


def _check_header(sheet: Sheet, properties: dict[str, str]) -> None:
    where, keys = f"{sheet.name}:{sheet.line}", [h.key for h in sheet.headings]
    if (process := properties.get("process type", "DY")).upper() != "DY":
        raise KperpError(f"{sheet.name}: the process is {excerpt(process)}, not Drell-Yan")
    if properties.get("total cross-section normalized", "").lower() == "true":
        raise KperpError(f"{sheet.name}: the points are normalised; kperp needs absolute ones")
    for name, key in _KEY.items():
        if key not in keys:
            raise KperpError(f"{where}: artemide's column {name} is missing")
    for heading in sheet.headings:
        if heading.key and keys.count(heading.key) > 1:
            raise KperpError(f"{where}: the column {excerpt(heading.text)} is given twice")
        if heading.key.lstrip("<").startswith("q"):
            require_gev(heading.unit, f"{where}: {heading.text}")


def _in_xF(process: str, source: str) -> bool:
    """Whether the y columns hold xF. The id is variable / beam / target / process."""
    codes = [code.strip() for code in process.split("/")]
    if len(codes) != 4 or codes[0] not in ("1", "2"):
        raise KperpError(
            f"{source}: the process id {excerpt(process)} is not like '1 / 1 / 1 / 101'; "
            "older ids do not name the beam, so use the current DataLib"
        )
    if codes[1:3] != ["1", "1"]:
        raise KperpError(f"{source}: the process id is {excerpt(process)}; {OTHER_BEAM}")
    return codes[0] == "2"


def _unit(at: dict[str, float], in_xF: bool, source: str) -> str:
    """The file names no unit, but Th.Factor takes artemide's bin integral in pb to xSec.

    For E d³σ/d³q in pb/GeV² it is 1 / (π ΔqT² Δy), where Δy = ΔxF √s / 2E.
    """
    span = at["yMax"] - at["yMin"]
    if in_xF:
        energy = math.hypot(at["<Q>"], at["<qT>"], at["<y>"] * math.sqrt(at["s"]) / 2)
        span *= math.sqrt(at["s"]) / (2 * energy) if energy else 0
    per_picobarn = at["Th.Factor"] * math.pi * (at["qTMax"] ** 2 - at["qTMin"] ** 2) * span
    for unit in ("fb", "pb", "nb"):
        if abs(per_picobarn * PICOBARNS[unit] - 1) < 0.05:
            return unit
    raise KperpError(
        f"{source}: Th.Factor = {at['Th.Factor']:g} and the bin edges do not describe "
        "E d³σ/d³q in fb, pb or nb per GeV², the observable that kperp fits"
    )


def _longitudinal(at: dict[str, float], in_xF: bool, table: Table) -> dict[str, float]:
    centre, low, high = at["<y>"], at["yMin"], at["yMax"]
    if in_xF and math.isclose(centre, (low + high) / 2, abs_tol=1e-9):
        return {"xF": centre, "xF_low": low, "xF_high": high}
    name = "xF" if in_xF else "y"
    table.note(f"{name} is taken at {centre:g}; its range {low:g} to {high:g} is not used")
    return {name: centre}


def _use_properties(properties: dict[str, str], sheet: Sheet, parse: Numbers, table: Table) -> None:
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
