"""One error of one point, as a table writes it: a number or a percentage, on one side or two."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from kperp.data.readers.numbers import number
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt


@dataclass(frozen=True)
class Size:
    """One error of one row, and how precisely it was written."""

    signed: float  # absolute, in the units of the row
    rounding: float = 0.0  # half a unit of its last digit
    percent: bool = False

    def __abs__(self) -> float:
        return abs(self.signed)

    def times(self, scale: float) -> "Size":
        """The error and its rounding in other units."""
        return Size(self.signed * scale, self.rounding * scale, self.percent)


Errors = dict[str, Size]


def size_of(found: float, value: float, percent: bool = False) -> Size | None:
    """None for an empty cell."""
    if math.isnan(found):
        return None
    place = Decimal(f"{found:.12g}").as_tuple().exponent
    return Size(found, 0.5 * 10.0 ** int(place), percent).times(abs(value) / 100 if percent else 1)


def read_size(cell: object, value: float, where: str) -> Size | None:
    """HEPData writes '' for an error, or a side of one, that is not there."""
    text = str(cell).strip()
    size = size_of(number(text.removesuffix("%"), where), value, text.endswith("%"))
    if not size and text not in ("", "-"):
        raise KperpError(f"{where} is {excerpt(cell)}; write a number, or '' for none")
    return size


def both_sides(plus: Size | None, minus: Size | None, table: Table) -> Size | None:
    """The mean of two sides, with the sign of the shift that `plus` gives. An empty side is 0."""
    if not (given := plus or minus):
        return None
    up, down = (side.signed if side else 0.0 for side in (plus, minus))
    if abs(up) != abs(down):
        table.note("asymmetric errors are replaced by the mean of their two sides")
    sign = -1 if up < 0 or (up == 0 and down > 0) else 1
    return Size(sign * (abs(up) + abs(down)) / 2, given.rounding, given.percent)


def numbered(errors: Iterable[tuple[str, Size | None]]) -> Errors:
    """By label. As in HEPData's CSV, no label is `error`, and repeats are sys_1, sys_2."""
    listed = [(label.strip() or "error", size) for label, size in errors]
    counts, seen = Counter(label for label, _ in listed), Counter[str]()
    found = {}
    for label, size in listed:
        seen[label] += 1
        if size:
            found[f"{label}_{seen[label]}" if counts[label] > 1 else label] = size
    return found
