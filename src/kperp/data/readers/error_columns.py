"""The errors of a table that has a column for each: native, UVA and JAM."""

import math
import re
from dataclasses import replace
from functools import lru_cache

from kperp.config.datasets import Dataset
from kperp.data.readers.error_headings import ErrorColumn, suffix, uses_suffixes
from kperp.data.readers.labels import Label, read_label
from kperp.data.readers.numbers import Numbers
from kperp.data.readers.sizes import Errors, Size, both_sides, size_of
from kperp.data.readers.totals import TOLERANCE, holds, names, unclear
from kperp.data.readers.uncertainties import assign_errors, common_share
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

_UNSIGNED = ("plain", "stat", "total")
_PLANNED = re.compile(r"(?i)\s*relative[ _]error\s*(\[%\]|\(%\))?\s*")


class ErrorColumns:
    """Collects each row's errors, and then gives the rows of the table theirs."""

    def __init__(self, columns: list[ErrorColumn], dataset: Dataset, table: Table) -> None:
        self.dataset, self.table = dataset, table
        self.chosen = dataset.errors or {}
        self.ignored = {c.label for c in columns if self.chosen.get(c.label) == "ignore"}
        self.columns = [column for column in columns if column.label not in self.ignored]
        self.labels = {column.label for column in self.columns}
        self.suffixed = uses_suffixes(columns)
        self.rows: list[Errors] = []

    def read(
        self, cells: list[str], value: float, scales: list[float], source: str, parse: Numbers
    ) -> None:
        """Take one row. `value` is in pb, and `scales` bring each column there."""
        given: dict[str, dict[str, list[tuple[ErrorColumn, Size]]]] = {}
        for column, scale in zip(self.columns, scales, strict=True):
            if math.isnan(value) and _PLANNED.fullmatch(column.heading):
                self._read_planned(column, cells[column.index], source, parse)
            elif size := _size(column, cells[column.index], value, scale, source, parse):
                given.setdefault(column.label, {}).setdefault(column.side, []).append(
                    (column, size)
                )
        sizes = {
            label: self._one(label, {s: self._agreed(c, source) for s, c in sides.items()}, source)
            for label, sides in given.items()
        }
        self.rows.append({label: size for label, size in sizes.items() if size})

    def _read_planned(self, column: ErrorColumn, cell: str, source: str, parse: Numbers) -> None:
        """The `relative_error` of a point that has no value yet: a fraction, or a percentage."""
        share = parse(cell.removesuffix("%"), f"{source}: relative_error")
        if share <= 0:
            raise KperpError(f"{source}: relative_error is {share:g}; give a positive one")
        if not math.isnan(share):
            in_percent = column.unit == "%" or cell.endswith("%")
            self.table.relative_errors[source] = share / 100 if in_percent else share

    def _agreed(self, cells: list[tuple[ErrorColumn, Size]], source: str) -> Size:
        """The size that several columns may give, as `stat` and `stat [%]` do."""
        (first, size), *others = sorted(cells, key=lambda c: (c[0].relative, c[1].percent))
        if first.relative and not size.percent:
            raise KperpError(
                f"{source}: {excerpt(first.heading)} is relative, but is it a fraction or in "
                "percent? Write it as 5%, or give percentages under a heading that ends in [%]"
            )
        for column, other in others:
            slack = TOLERANCE * abs(size) + min(size.rounding + other.rounding, abs(size) / 10)
            if (other.percent or not column.relative) and abs(abs(other) - abs(size)) > slack:
                both = names([first.heading, column.heading])
                raise unclear(source, f"the columns {both} look like one error, but disagree")
            self.table.note(f"{excerpt(column.heading)} repeats {excerpt(first.heading)}")
        if size.percent:
            self.table.note("errors given in percent are multiplied by |value|")
        return size

    def _one(self, label: str, sides: dict[str, Size], source: str) -> Size | None:
        """One error from its symmetric column, or else from its two sides."""
        if not (whole := sides.get("")):
            if len(sides) == 1:
                raise KperpError(f"{source}: a side of {excerpt(label)} is empty; write 0 for none")
            return both_sides(sides.get("+"), sides.get("-"), self.table)
        if sizes := [abs(size) for side in "+-" if (size := sides.get(side))]:
            if not min(sizes) * (1 - TOLERANCE) <= abs(whole) <= max(sizes) * (1 + TOLERANCE):
                raise KperpError(
                    f"{source}: {excerpt(label)} does not lie between its + and - sides; keep "
                    "either it or them"
                )
            self.table.note(f"{excerpt(label)} is used, and not its two sides")
        return whole

    def assign(self, move_syst: bool) -> None:
        """`move_syst` takes a systematic error of one percentage out, for the entry's `syst`."""
        for label in sorted(self.ignored):
            self.table.note(f"{excerpt(label)} is not used")
        self._drop_doubtful()
        # Without its statistical error, a row's error is missing and not merely smaller.
        if main := {c.label for c in self.columns if _has_no_sign(c.label) and not c.doubtful}:
            self.rows = [row if row.keys() & main else {} for row in self.rows]
        self._drop_what_error_holds()
        present = list(dict.fromkeys(label for row in self.rows for label in row))
        known = {label: role for label in present if (role := _meaning(label, self.suffixed))}
        for label in present:
            lacking = any(row and label not in row for row in self.rows)
            if lacking and known.get(label) != "correlated":
                self.table.note(f"{excerpt(label)} is empty in some rows, and taken as 0 there")
        chosen = {label: role for label, role in self.chosen.items() if label not in self.ignored}
        dataset = self.dataset.model_copy(update={"errors": chosen})
        assign_errors(self.table, self.rows, dataset, known, move_syst)
        for label in sorted(self.labels | self.ignored):
            self.table.roles.setdefault(label, "ignore")

    def _drop(self, labels: list[str]) -> None:
        self.rows = [{k: size for k, size in row.items() if k not in labels} for row in self.rows]

    def _drop_doubtful(self) -> None:
        """A bare `norm` or `lumi` is an error if it is one percentage of every value."""
        for label in dict.fromkeys(column.label for column in self.columns if column.doubtful):
            sizes = [row[label] for row in self.rows if label in row]
            share = common_share(label, self.rows, self.table, exact=False)
            constant = len({size.signed for size in sizes}) == 1 and not sizes[0].percent
            if sizes and (constant or (share or 1) >= 1) and not all(s.percent for s in sizes):
                if not constant and not any("error" in row for row in self.rows):
                    raise unclear(
                        self.table.rows[0].source,
                        f"it is unclear whether {excerpt(label)} is an error",
                    )
                self.table.note(
                    f"{excerpt(label)} is not used: it is not one percentage of the values; if it "
                    "is an error, give it a role with `errors`"
                )
                self._drop([label])

    def _drop_what_error_holds(self) -> None:
        """`error` is all of the uncorrelated error, so a statistical one beside it is a part."""
        others = {c.label: read_label(c.label).kind for c in self.columns if c.label != "error"}
        others = {k: kind for k, kind in others.items() if any(k in row for row in self.rows)}
        parts = [k for k in others if _meaning(k, self.suffixed) not in ("correlated", "norm")]
        rows = [row for row in self.rows if row]
        if not parts or self.chosen.keys() & {"error", *parts}:
            return
        if not any(others[k] in _UNSIGNED for k in parts) or any("error" not in r for r in rows):
            return
        # If it is a sum with correlated errors, it is that sum that must go.
        shared = [k for k, kind in others.items() if kind != "norm"]
        partly = all(others[label] == "stat" for label in parts) and not any(
            holds(rows, "error", more) for more in (shared, list(others)) if more != parts
        )
        if holds(rows, "error", parts, partly):
            self.table.note(f"'error' is used, and not {names(parts)}, which it holds")
            self._drop(parts)


def _size(
    column: ErrorColumn, cell: str, value: float, scale: float, source: str, parse: Numbers
) -> Size | None:
    where, percent = f"{source}: {column.label}", column.unit == "%" or cell.endswith("%")
    found = parse(cell.removesuffix("%").removeprefix("±"), where)
    if found < 0 and not column.side and _has_no_sign(column.label):
        raise KperpError(f"{where} is {found:g}; every value needs a positive error")
    size = size_of(found, value, percent)
    return size if percent or not size else size.times(scale)


@lru_cache(maxsize=1024)
def _has_no_sign(label: str) -> bool:
    meaning = _meaning(label, suffixed=True) or read_label(label)
    return isinstance(meaning, Label) and meaning.kind in _UNSIGNED


def _meaning(label: str, suffixed: bool) -> str | Label | None:
    """What a heading says beyond its words: corr_<name>, and JAM's _u and _c."""
    if label.startswith("corr_"):
        return "correlated"
    said = read_label(label)
    if suffixed and suffix(label) == "u":
        return said if said.kind in ("stat", "total") else replace(said, kind="uncorrelated")
    if (suffixed and suffix(label) == "c") or (said.kind == "norm" and not said.is_sum):
        return "norm"  # or correlated, if it is not one percentage
    return "correlated" if said.kind == "correlated" and not said.is_sum else None
