"""Numbers as the text formats write them. Looking up their digits is far quicker than printing."""

from functools import cache
from typing import NamedTuple

import numpy as np

from kperp.arrays import Array

# C++ parsers refuse subnormal numbers, so those below these decades are written as 0.
_DECADES = range(-30, 100)


class Style(NamedTuple):
    """How numbers are spelt.

    Attributes:
        digits: How many are significant.
        short: Whether to spare every character that a reader can do without, or to write `%e`.
        yaml: Whether YAML 1.1 must read them. It takes a number with an exponent for a string,
            unless it has a point and the exponent has a sign.
    """

    digits: int
    short: bool
    yaml: bool


def rows(values: Array, style: Style, gap: bytes = b" ") -> bytes:
    """A line for each row of a matrix, with `gap` between its numbers."""
    heads, mantissas, tails, points = _tables(style)
    unit, powers = 10 ** (style.digits - 1), 10.0 ** np.array(_DECADES)
    kept = np.abs(values) >= powers[0]
    size = np.where(kept, np.abs(values), 1.0)
    decade = (np.log10(size) - _DECADES.start).astype(int)
    digits = np.rint(size / powers[decade] * unit).astype(int)
    carried = digits == 10 * unit
    # The tables have the parts of zero first.
    decade = (decade + carried + 1) * kept
    parts = {
        "head": heads[decade, (values < 0).astype(int)],
        "mantissa": mantissas[points[decade], np.where(carried, unit, digits) * kept],
        "tail": tails[decade],
        "gap": np.array([gap] * (values.shape[1] - 1) + [b"\n"]),
    }
    fields = np.empty(values.shape, [(name, part.dtype) for name, part in parts.items()])
    for name, part in parts.items():
        fields[name] = part
    return fields.tobytes().translate(None, b"\0")


def _form(decade: int, style: Style) -> tuple[str, int, str]:
    """The text before the digits, how many of them precede a point among them, and the text after.

    The count is 0 if no point stands among them.
    """
    if not style.short:
        return "", 1, f"e{decade:+03d}"
    if 0 <= decade < style.digits - 1:
        return "", decade + 1, ""
    if -4 < decade < 0:
        return "." + "0" * (-1 - decade), 0, ""
    return ("", 1, f"e{decade:+d}") if style.yaml else ("", 0, f"e{decade + 1 - style.digits}")


@cache
def _tables(style: Style) -> tuple[Array, Array, Array, Array]:
    """The heads by decade and sign, the mantissas by point and digits, and tails and points."""
    leads, points, tails = zip(*(_form(decade, style) for decade in _DECADES), strict=True)
    # To YAML 1.1 a point straight after a sign makes a string.
    heads = [("", ""), *((lead, f"-0{lead}" if lead else "-") for lead in leads)]
    digits = list(map(str, range(1, 10**style.digits)))
    mantissas = [
        ["0", *(f"{own[:point]}.{own[point:]}" if point else own for own in digits)]
        for point in range(max(points) + 1)
    ]
    ends = np.array(("", *tails), bytes)
    return np.array(heads, bytes), np.array(mantissas, bytes), ends, np.array((0, *points))
