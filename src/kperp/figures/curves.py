"""A table of other groups' TMD curves."""

import csv
import math
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from kperp.data.readers.numbers import number
from kperp.errors import KperpError
from kperp.io.text import excerpt, read_text
from kperp.theory.distribution import LIGHT_QUARKS

PLACE = ["pid", "x", "Q"]
_REQUIRED = ("label", *PLACE, "k", "xf")
_OPTIONAL = ("low", "high")
_MOST_PLACES = 12
CITE = "# Cite:"


class Curves(NamedTuple):
    rows: pd.DataFrame
    citations: list[str]


def read_curves(path: Path) -> Curves:
    lines = read_text(path).split("\n")
    table = [
        (f"{path}:{n}", _cells(line, f"{path}:{n}"))
        for n, line in enumerate(lines, 1)
        if line.strip(", \t") and not line.startswith("#")
    ]
    if len(table) < 2:
        raise KperpError(f"{path} holds no curves; figures.comparison needs a header and rows")
    (where, header), *body = table
    if sorted(header) not in (sorted(_REQUIRED), sorted(_REQUIRED + _OPTIONAL)):
        raise KperpError(
            f"{where}: the header is {excerpt(','.join(header))}; give the columns "
            f"{','.join(_REQUIRED)}, and for a band {','.join(_OPTIONAL)}"
        )
    rows = pd.DataFrame([_row(header, cells, where) for where, cells in body])
    for where in rows["where"][rows.duplicated(["label", *PLACE, "k"])][:1]:
        raise KperpError(f"{where}: this curve already has a value at that k; keep one")
    if (count := rows.groupby(PLACE).ngroups) > _MOST_PLACES:
        raise KperpError(f"{path} has {count} different (pid, x, Q); keep at most {_MOST_PLACES}")
    return Curves(rows.drop(columns="where").astype({"pid": int}), remarks(lines, CITE))


def remarks(lines: list[str], start: str) -> list[str]:
    """The rest of each line that begins with `start`."""
    return [line.removeprefix(start).strip() for line in lines if line.startswith(start)]


def _cells(line: str, where: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True))]
    except csv.Error as error:
        raise KperpError(f"{where}: {error}") from None


def _row(header: list[str], cells: list[str], where: str) -> dict[str, Any]:
    if len(cells) != len(header):
        raise KperpError(f"{where}: {len(cells)} cells, but the header has {len(header)}")
    given = dict(zip(header, cells, strict=True))
    row = {key: number(given.get(key, ""), f"{where}: {key}") for key in _REQUIRED[1:] + _OPTIONAL}
    no_band = math.isnan(row["low"]) and math.isnan(row["high"])
    rules = {
        "a label": bool(given["label"]),
        f"a pid among {sorted(LIGHT_QUARKS)}": row["pid"] in LIGHT_QUARKS,
        "0 < x < 1": 0 < row["x"] < 1,
        "Q > 0": row["Q"] > 0,
        "k ≥ 0": row["k"] >= 0,
        "a value of xf": not math.isnan(row["xf"]),
        "low ≤ high, or neither": no_band or row["low"] <= row["high"],
    }
    for rule, holds in rules.items():
        if not holds:
            raise KperpError(f"{where}: give {rule} (got {excerpt(','.join(cells))})")
    return {"label": given["label"], "where": where, **row}
