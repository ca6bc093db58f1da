"""NangaParbat lists a PDF error among the experimental ones, under the same labels."""

import math
from collections import Counter
from itertools import combinations

from kperp.data.readers.numbers import number
from kperp.data.readers.sizes import Errors, numbered, size_of
from kperp.data.readers.yaml_tables import Point
from kperp.data.table import MAX_ERRORS, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

Parts = list[tuple[str, float]]


def experimental_errors(
    points: list[tuple[str, Point]], table: Table, sets: int = 1
) -> list[Errors]:
    """Of each point of one variable, less the errors of so many collinear `sets`.

    `unc` is absolute; `mult` and `add` are relative.
    """
    read = [(source, *_read(point, source)) for source, point in points]
    # Not every point keeps the ratio that gives the PDF error away, but its places are fixed.
    seen = Counter(
        (tuple(label for label, _ in parts), pair)
        for _, value, parts in read
        for pair in _pdf_pairs(parts, value)
    )
    places: dict[tuple[str, ...], tuple[int, ...]] = {}
    for (labels, pair), _ in seen.most_common():
        taken = places.get(labels, ())
        if len(taken) < 2 * sets and set(taken).isdisjoint(pair):
            places[labels] = taken + pair
    errors = []
    for source, value, parts in read:
        if pdf := places.get(tuple(label for label, _ in parts), ()):
            table.note("the PDF errors among `errors` are left out: kperp draws its own")
        else:
            table.note("no PDF error is recognised in some points: all their `errors` are used")
        errors.append(_sizes([p for n, p in enumerate(parts) if n not in pdf], value, source))
    return errors


def _read(point: Point, source: str) -> tuple[float, Parts]:
    if len(point.errors) > MAX_ERRORS:
        raise KperpError(f"{source}: more than the limit of {MAX_ERRORS} kinds of error")
    parts = [(error.label, number(error.value, f"{source}: error")) for error in point.errors]
    return number(point.value, f"{source}: value"), parts


def _pdf_pairs(parts: Parts, value: float) -> list[tuple[int, ...]]:
    """A relative PDF error p is split into `mult` 0.8 p and, later, `unc` 0.6 p · value.

    Where p came out negative, `mult` is zero but `unc` not always.
    """
    return [
        (i, j)
        for (i, (label, mult)), (j, (later, unc)) in combinations(enumerate(parts), 2)
        if (label, later) == ("mult", "unc")
        and (math.isclose(unc, 0.75 * mult * value, rel_tol=1e-3) or (mult == 0 > unc * value))
    ]


def _sizes(parts: Parts, value: float, source: str) -> Errors:
    for label, size in parts:
        if label not in ("unc", "mult", "add") or math.isnan(size) or (label == "unc" and size < 0):
            raise KperpError(f"{source}: cannot use the error {size:g} labelled {excerpt(label)}")
    return numbered(
        (label, size_of(size, value) if label == "unc" else size_of(100 * size, value, True))
        for label, size in parts
    )
