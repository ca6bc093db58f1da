"""What the cells of one row of a native table mean together."""

import math
import re
from typing import Any

from kperp.data.collider import LEPTON_CUTS
from kperp.data.fixed_target import OTHER_BEAM
from kperp.data.table import ALL_RAPIDITIES, Row, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

_BEAMS = {"|pp?|protons?": "proton", "p?pbar|anti-? ?protons?": "antiproton"}
_OBSERVABLES = {
    "invariant": "invariant",
    "dsigma[_/ ]?d[qp]_?t": "dsigma_dqT",
    "normali[sz]ed": "normalised",
}
_RANGES_OF_Y = ("y_low", "y_high", "abs_y_low", "abs_y_high")


def _named(cell: str, names: dict[str, str]) -> str | None:
    return next((name for p, name in names.items() if re.fullmatch(p, cell.lower())), None)


def beam(cell: str, source: str) -> str:
    if not (found := _named(cell, _BEAMS)):
        raise KperpError(f"{source}: the beam is {excerpt(cell)}; {OTHER_BEAM}")
    return found


def observable(cell: str, has_qT: bool, source: str) -> str:
    if not cell:
        return "invariant" if has_qT else "dsigma_dqT"
    if not (found := _named(cell, _OBSERVABLES)):
        raise KperpError(
            f"{source}: the observable is {excerpt(cell)}, not dsigma_dqT, normalised or invariant"
        )
    return found


def row(source: str, cells: dict[str, float], kind: str, beam_cell: str, table: Table) -> Row:
    """The kinematics of a row."""
    given: dict[str, Any] = {name: cell for name, cell in cells.items() if not math.isnan(cell)}
    at_one_y = given.keys() & {"y", "xF", "xF_low", "xF_high"}
    ranges = given.keys() & _RANGES_OF_Y
    if kind == "invariant" and (at_one_y or not ranges):
        _fixed_target(given, source, table)
    else:
        _collider(given, at_one_y, ranges, source, table)
    required: dict[str, Any] = dict.fromkeys(("qT", "Q_low", "Q_high", "sqrt_s"), math.nan)
    return Row(source, observable=kind, beam=beam(beam_cell, source), **(required | given))


def _fixed_target(given: dict[str, Any], source: str, table: Table) -> None:
    if given.keys() & LEPTON_CUTS:
        raise KperpError(f"{source}: lepton cuts are for collider rows, over a range of rapidity")
    given.setdefault("qT", (given.get("qT_low", math.nan) + given.get("qT_high", math.nan)) / 2)
    given.setdefault("xF", (given.get("xF_low", math.nan) + given.get("xF_high", math.nan)) / 2)
    if unused := [name for name in ("qT_low", "qT_high", *_RANGES_OF_Y) if name in given]:
        table.note(f"rows at one y or xF are taken at one qT, without {', '.join(unused)}")
    for name in unused:
        del given[name]


def _collider(
    given: dict[str, Any], at_one_y: set[str], ranges: set[str], source: str, table: Table
) -> None:
    if at_one_y and not ranges:
        raise KperpError(
            f"{source}: dσ/dqT is integrated over rapidity; give y_low and y_high in place of "
            f"{min(at_one_y)}, or `observable` = invariant for E d³σ/d³q"
        )
    for name in sorted(at_one_y):
        table.note(f"{name} is not used in rows over a range of rapidity")
        del given[name]
    if ranges & {"abs_y_low", "abs_y_high"}:
        if ranges & {"y_low", "y_high"}:
            raise KperpError(f"{source}: give a range of y or of abs_y, not both")
        given |= {f"y_{end}": given.pop(f"abs_y_{end}", math.nan) for end in ("low", "high")}
        given["abs_y"] = True
    elif not ranges:
        given |= ALL_RAPIDITIES
    if given.get("qT", math.nan) < given.get("qT_low", 0) or given.get("qT", 0) > given.get(
        "qT_high", math.inf
    ):
        raise KperpError(f"{source}: qT = {given['qT']:g} is negative or outside its bin")
