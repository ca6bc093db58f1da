"""The errors of one HEPData point, in the units that their labels state."""

import re

from kperp.config.datasets import Dataset
from kperp.data.readers.hepdata.observables import plain, stated_unit
from kperp.data.readers.sizes import Errors, Size, both_sides, numbered, read_size
from kperp.data.readers.yaml_tables import Error, Point, Variable
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

# A % after a number, as in "68% CL" or "2.5% luminosity", is not the unit.
_PERCENT = re.compile(r"(?i)(?<![0-9\\])(?<![0-9] )\\?%|(?<![0-9] )\b(per ?cent|pct)\b")
_RELATIVE = re.compile(r"(?i)\b(rel|relative|frac|fraction|fractional)\b")
_BRACKETS = re.compile(r"\[([^][]*)\]|\(([^()]*)\)")
_UNIT = re.compile(r"(?i)\b([afpnμm]b|mub|[kmgt]ev|ppm|per ?mille?)\b|‰|10 ?(\^|\*\*)")


def point_errors(
    point: Point, value: float, variable: Variable, source: str, dataset: Dataset, table: Table
) -> Errors:
    """The absolute errors by label, in the unit of the variable's values."""
    sizes = []
    for error in point.errors:
        where = f"{source}: error"
        cells = _cells(error, where)
        if (dataset.errors or {}).get(error.label.strip()) != "ignore":
            cells = [_with_unit(cell, error.label[:300], variable, source, table) for cell in cells]
        sides: list[Size | None] = [read_size(cell, value, where) for cell in cells]
        size = both_sides(sides[0], sides[1], table) if sides[1:] else sides[0]
        sizes.append((error.label, size))
    return numbered(sizes)


def _cells(error: Error, where: str) -> list[str]:
    """The one cell of a symmetric error, or the two sides of another."""
    if error.asymerror is not None:
        return [str(error.asymerror.plus).strip(), str(error.asymerror.minus).strip()]
    if error.symerror is None:
        raise KperpError(f"{where} has neither symerror nor asymerror")
    return [str(error.symerror).strip()]


def _with_unit(cell: str, label: str, variable: Variable, source: str, table: Table) -> str:
    """A cell, with a % if its label is in percent. A unit other than the value's is refused."""
    is_bare = cell not in ("", "-") and not cell.endswith("%")
    for square, parenthesised in _BRACKETS.findall(label):
        inside = square or parenthesised
        if _PERCENT.search(inside) or plain(inside) == plain(stated_unit(variable)):
            continue
        if _UNIT.search(inside) and is_bare:
            raise KperpError(
                f"{source}: the error {excerpt(label)} is not in the unit of its value; give it "
                "in that unit or in percent"
            )
        if square:
            table.note(f"{excerpt(inside)} in the label {excerpt(label)} is not taken as a unit")
    if is_bare and _PERCENT.search(label):
        table.note(f"{excerpt(label)} is in percent, and is multiplied by |value|")
        return f"{cell}%"
    if is_bare and _RELATIVE.search(label):
        raise KperpError(
            f"{source}: {excerpt(label)} is relative, but is it a fraction or in percent? "
            "Write it as 5%, or end its label in [%]"
        )
    if is_bare and any(not q.name and "%" in str(q.value) for q in variable.qualifiers):
        table.note(f"a qualifier speaks of percent, but {excerpt(label)} is taken as absolute")
    return cell
