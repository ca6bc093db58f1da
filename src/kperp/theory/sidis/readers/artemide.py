"""The SIDIS tables of artemide-DataProcessor."""

import math
from typing import Any

import numpy as np
import pandas as pd

from kperp.config.datasets import Dataset
from kperp.data.readers.artemide import read_properties, use_properties
from kperp.data.readers.delimited import Heading, Sheet
from kperp.data.readers.numbers import Numbers, require_gev
from kperp.data.readers.sizes import Errors, numbered, size_of
from kperp.data.readers.uncertainties import assign_errors, check_error_count
from kperp.data.table import MAX_ROWS, Row, Table, tidy
from kperp.errors import KperpError
from kperp.io.text import excerpt
from kperp.theory.sidis.readers.shared import check_options, drop_contested_bins

# For each variable: its mean, and the ends of its bin.
_BINS = {name: (f"<{name}>", f"{name}Min", f"{name}Max") for name in ("x", "z", "pT", "Q")}
_NUMBERS = (
    *("s", *(column for columns in _BINS.values() for column in columns), "xSec", "Th.Factor"),
    *("yMin", "yMax", "W2min", "W2max", "ProductMass"),
)
_KEY = {name: Heading.parse(name).key for name in (*_NUMBERS, "process id", "FiducialCuts")}
HEADINGS = tuple(_KEY[name] for name in (*_BINS["x"], *_BINS["z"], "W2min", "ProductMass"))
# By the last code of a process id: the target, and whether all charged hadrons are summed.
_PROCESSES = {"2001": ("p", False), "2002": ("D", False), "2103": ("D", True)}
# The numbers of the hadrons are those that the user of artemide sets up, so the mass tells them.
_MASSES = {"pi": 0.139, "K": 0.494}


def read(sheet: Sheet, dataset: Dataset) -> Table | None:
    """The multiplicities of a table that has a process id and bins of z, or else None."""
    keys = [heading.key for heading in sheet.headings]
    if not {_KEY["process id"], _KEY["zMin"]} <= set(keys):
        return None
    check_options(sheet.name, dataset, "artemide")
    _check_header(sheet, keys)
    table, parse = Table(), Numbers()
    roles = {
        heading.text: role
        for heading in sheet.headings
        for start, role in (("uncorrerr", "uncorrelated"), ("correrr", "ignore"))
        if heading.key.startswith(start)
    }
    used = [n for n, h in enumerate(sheet.headings) if h.key in _KEY.values() or h.text in roles]
    sheet.note_unused(used, {"pointid", "targetmass"}, table)
    lines, errors = list[dict[str, Any]](), list[Errors]()
    for source, row in sheet.rows():
        if len(lines) == MAX_ROWS:
            raise KperpError(f"{source}: more than the limit of {MAX_ROWS:,} rows")
        cells = dict(zip(keys, row, strict=True))
        columns = {name: _KEY[name] for name in _NUMBERS} | {e: Heading.parse(e).key for e in roles}
        at = {name: parse(cells[key], f"{source}: {name}") for name, key in columns.items()}
        for name, found in at.items():
            if math.isnan(found) or (found < 0 and name != "xSec" and roles.get(name) != "ignore"):
                raise KperpError(f"{source}: {name} is {excerpt(cells[columns[name]])}")
        lines.append(at | _collision(cells, at, source) | {"source": source})
        errors.append(numbered((label, size_of(at[label], at["xSec"])) for label in roles))
    check_error_count(len(lines), roles, sheet.name)
    power = _power_of_momentum(pd.DataFrame(lines), sheet) if lines else 1
    for line in lines:
        table.add(Row(line["source"], value=line["xSec"], cells=_cells(line, power)))
    use_properties(read_properties(sheet), sheet, parse, table)
    if "ignore" in roles.values():
        table.note("Corr.Err is the error of artemide's own DIS cross-section, and no measured one")
    table.note("Th.Factor only tells the observable: kperp computes the DIS cross-section itself")
    assign_errors(table, errors, dataset, roles, move_syst=False)
    drop_contested_bins(table)
    return table


def _check_header(sheet: Sheet, keys: list[str]) -> None:
    where = f"{sheet.name}:{sheet.line}"
    for name, key in _KEY.items():
        if keys.count(key) != 1:
            fault = "given twice" if key in keys else "missing"
            raise KperpError(f"{where}: artemide's column {name} is {fault}")
    for heading in sheet.headings:
        if heading.key in (_KEY[name] for name in (*_BINS["pT"], *_BINS["Q"])):
            require_gev(heading.unit, f"{where}: {heading.text}")
    if not any("dis normali" in line.lower() for line in sheet.preamble):
        raise KperpError(
            f"{sheet.name}: its Comment does not say that thFactor contains the DIS normalization, "
            "so its values may be cross-sections; kperp reads multiplicities only"
        )


def _collision(cells: dict[str, str], at: dict[str, float], source: str) -> dict[str, str | float]:
    """The target, the hadron and the cuts of one line."""
    process, has_cuts = cells[_KEY["process id"]], cells[_KEY["FiducialCuts"]].lower()
    codes = [code.strip() for code in process.split("/")]
    if codes[:2] != ["1", "1"] or len(codes) != 4 or codes[3] not in _PROCESSES:
        raise KperpError(
            f"{source}: the process id {excerpt(process)} is not like '1 / 1 / -1 / 2001', with "
            f"one of {', '.join(_PROCESSES)} at its end; use the current DataLib"
        )
    target, is_sum = _PROCESSES[codes[3]]
    alike = (kind for kind, mass in _MASSES.items() if abs(mass - at["ProductMass"]) < 0.005)
    if not (kind := "h" if is_sum else next(alike, "")):
        raise KperpError(f"{source}: ProductMass = {at['ProductMass']:g} is no pion's or kaon's")
    if has_cuts not in ("true", "false"):
        raise KperpError(f"{source}: FiducialCuts is {excerpt(has_cuts)}, not True or False")
    if has_cuts == "true" and at["W2max"] < at["s"]:
        raise KperpError(f"{source}: kperp has no upper cut on W, but W2max = {at['W2max']:g}")
    cuts = {"y_low": at["yMin"], "y_high": at["yMax"], "W2_low": at["W2min"]}
    return {
        "target": target,
        "hadron": kind + ("-" if codes[2].startswith("-") else "+"),
        **(cuts if has_cuts == "true" else dict.fromkeys(cuts, math.nan)),
    }


def _power_of_momentum(lines: pd.DataFrame, sheet: Sheet) -> int:
    """1 if the values are densities in P_T, and 2 if in P_T².

    Th.Factor is one over the widths of the bins of z and of that variable, and over a cross-section
    that depends on x and Q alone.
    """
    fitting = []
    for power in (1, 2):
        widths = (lines["zMax"] - lines["zMin"]) * (
            lines["pTMax"] ** power - lines["pTMin"] ** power
        )
        of_bins = (lines["Th.Factor"] * widths).groupby([lines["xMin"], lines["QMin"]])
        if np.allclose(of_bins.min(), of_bins.max(), rtol=1e-3, atol=0):
            fitting.append(power)
    if len(fitting) != 1:
        raise KperpError(
            f"{sheet.name}: Th.Factor does not tell whether the values are densities in pT or in "
            "pT²; write them as a native table"
        )
    return fitting[0]


def _cells(line: dict[str, Any], power: int) -> dict[str, float | str]:
    cells = {name: line[name] for name in ("target", "hadron", "y_low", "y_high", "W2_low")}
    cells["sqrt_s"] = tidy(math.sqrt(line["s"]))
    ours = {"x": ("x", 1), "Q": ("Q2", 2), "z": ("z", 1), "pT": (("PT", "PT2")[power - 1], power)}
    for theirs, (name, exponent) in ours.items():
        for end, column in zip(("", "_low", "_high"), _BINS[theirs], strict=True):
            cells[name + end] = tidy(line[column] ** exponent)
    return cells
