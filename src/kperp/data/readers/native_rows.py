"""What the cells of one row of a native table mean together."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

from kperp.data.collider import CORE, LEPTON_CUTS
from kperp.data.fixed_target import rapidity
from kperp.data.readers.means import Range
from kperp.data.table import ALL_RAPIDITIES, Row, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

_BEAMS = {
    "|pp?|protons?": "proton",
    "p?pbar|anti-? ?protons?": "antiproton",
    r"(pi|π|pion)[ _^]?(-|−|⁻|minus|m)": "pi-",
    r"(pi|π|pion)[ _^]?(\+|⁺|plus|p)": "pi+",
}
_OBSERVABLES = {
    "invariant": "invariant",
    "dsigma[_/ ]?d[qp]_?t": "dsigma_dqT",
    "normali[sz]ed": "normalised",
    "ratio": "ratio",
}
_RANGE_OF_XF, _RANGE_OF_X2 = {"xF_low", "xF_high"}, {"x2_low", "x2_high"}
_RANGES_OF_Y = ("y_low", "y_high", "abs_y_low", "abs_y_high")


def _named(cell: str, names: dict[str, str]) -> str | None:
    return next((name for p, name in names.items() if re.fullmatch(p, cell.lower())), None)


def beam(cell: str, source: str) -> str:
    """`proton`, `antiproton`, `pi-` or `pi+`, however spelled; any other beam is refused."""
    if not (found := _named(cell, _BEAMS)):
        raise KperpError(
            f"{source}: the beam is {excerpt(cell)}, not proton, antiproton, pi- or pi+"
        )
    return found


def observable(cell: str, has_qT: bool, source: str) -> str:
    """The cell's observable. An empty one is invariant if the table has a qT column."""
    if not cell:
        return "invariant" if has_qT else "dsigma_dqT"
    if not (found := _named(cell, _OBSERVABLES)):
        raise KperpError(
            f"{source}: the observable is {excerpt(cell)}, not dsigma_dqT, normalised, invariant "
            "or ratio"
        )
    return found


def row(source: str, cells: dict[str, float], kind: str, beam_cell: str, table: Table) -> Row:
    """The kinematics of a row."""
    given: dict[str, Any] = {name: cell for name, cell in cells.items() if not math.isnan(cell)}
    at_one_y = given.keys() & {"y", "xF", "xF_low", "xF_high", *_RANGE_OF_X2}
    ranges = given.keys() & _RANGES_OF_Y
    if kind == "invariant" and (at_one_y - _RANGE_OF_X2 or not ranges):
        _fixed_target(given, source, table)
    elif kind != "normalised" and not ranges and at_one_y & (_RANGE_OF_XF | _RANGE_OF_X2):
        _integrated(given, source, table)
    else:
        _collider(given, at_one_y, ranges, source, table)
    required: dict[str, Any] = dict.fromkeys(("qT", "Q_low", "Q_high", "sqrt_s"), math.nan)
    return Row(source, observable=kind, beam=beam(beam_cell, source), **(required | given))


def _refuse_collider_columns(given: dict[str, Any], source: str) -> None:
    if given.keys() & LEPTON_CUTS:
        raise KperpError(f"{source}: lepton cuts are for collider rows, over a range of rapidity")
    if given.keys() & CORE:
        raise KperpError(f"{source}: Q_core is for collider rows, over a range of rapidity")


def _check_qT(given: dict[str, Any], source: str) -> None:
    if "qT" in given and not given.get("qT_low", 0) <= given["qT"] <= given.get(
        "qT_high", math.inf
    ):
        raise KperpError(f"{source}: qT = {given['qT']:g} is negative or outside its bin")


def _integrated(given: dict[str, Any], source: str, table: Table) -> None:
    _refuse_collider_columns(given, source)
    if given.keys() & _RANGE_OF_XF and given.keys() & _RANGE_OF_X2:
        raise KperpError(f"{source}: give a range of xF or of x2, not both")
    for name in sorted(given.keys() & {"y", "xF"}):
        table.note(f"{name} is not used in rows that are integrated over a range")
        del given[name]
    _check_qT(given, source)


def _fixed_target(given: dict[str, Any], source: str, table: Table) -> None:
    _refuse_collider_columns(given, source)
    given.setdefault("qT", (given.get("qT_low", math.nan) + given.get("qT_high", math.nan)) / 2)
    given.setdefault("xF", (given.get("xF_low", math.nan) + given.get("xF_high", math.nan)) / 2)
    ends = ("qT_low", "qT_high", *_RANGES_OF_Y, "x2_high", "x2_low")
    if unused := [name for name in ends if name in given]:
        table.note(f"rows at one y or xF are taken at one qT, without {', '.join(unused)}")
    for name in unused:
        del given[name]


def _collider(
    given: dict[str, Any], at_one_y: set[str], ranges: set[str], source: str, table: Table
) -> None:
    if at_one_y and not ranges:
        raise KperpError(
            f"{source}: dσ/dqT is integrated over rapidity; give y_low and y_high in place of "
            f"{min(at_one_y)}, or `observable` = invariant for E d³σ/d³q. Unless it is "
            "normalised, a range of xF or x2 will do too"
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
    _check_qT(given, source)


def longitudinal_range(cells: dict[str, float]) -> Range | None:
    """The range of xF, or else of y, that a row gives."""
    for name in ("xF", "y"):
        low, high = (cells.get(f"{name}_{end}", math.nan) for end in ("low", "high"))
        if low < high:
            return name, low, high
    return None


def choose_y_or_xF(table: Table) -> None:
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
