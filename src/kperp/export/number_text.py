"""Numbers as the text formats write them."""

from functools import cache

import numpy as np

from kperp.arrays import Array

# YAML 1.1 takes a number for a string unless it has a point and a signed exponent.
NUMBER = "%.4e"
# C++ parsers refuse subnormal numbers, so smaller ones are written as 0.
_SMALLEST_EXPONENT = -30
_UNIT = 10**4
_FIELD = np.dtype([("sign", "S1"), ("mantissa", "S6"), ("exponent", "S4"), ("gap", "S1")])


def filled(template: str, values: Array, number: str = NUMBER) -> str:
    """`template` with `values` in place of each `NUMBER`, in the format `number`."""
    flat = np.where(np.abs(values) < 10.0**_SMALLEST_EXPONENT, 0.0, values).ravel()
    return (template.replace(NUMBER, number) % tuple(flat.tolist())).replace(number % 0, "0")


def shortened(template: str, values: Array) -> str:
    """As `filled`, with four digits and no character that YAML can do without."""
    text = filled(template.replace(", ", ","), values, "%.3e")
    return text.replace("e+00", "").replace("e-0", "e-")


def rows(values: Array) -> bytes:
    """A line for each row of a matrix. Looking up the digits is far quicker than `filled`."""
    mantissas, exponents, powers = _tables()
    kept = np.abs(values) >= 10.0**_SMALLEST_EXPONENT
    size = np.where(kept, np.abs(values), 1.0)
    decade = (np.log10(size) - _SMALLEST_EXPONENT).astype(int)
    digits = np.rint(size / powers[decade] * _UNIT).astype(int)
    carried = digits == 10 * _UNIT
    fields = np.zeros(values.shape, _FIELD)
    fields["sign"][kept & (values < 0)] = b"-"
    fields["mantissa"] = mantissas[np.where(carried, _UNIT, digits) * kept]
    fields["exponent"] = exponents[(decade + carried + 1) * kept]
    fields["gap"] = [b" "] * (values.shape[1] - 1) + [b"\n"]
    return fields.tobytes().replace(b"\0", b"")


@cache
def _tables() -> tuple[Array, Array, Array]:
    """Text of the mantissas and exponents, with that of zero first, and the powers of ten."""
    decades = np.arange(_SMALLEST_EXPONENT, 100)
    mantissas = ["0", *(f"{digits / _UNIT:.4f}" for digits in range(1, 10 * _UNIT))]
    exponents = ["", *(f"e{decade:+03d}" for decade in decades)]
    return np.array(mantissas, "S6"), np.array(exponents, "S4"), 10.0**decades
