"""Fixed-target rows that give both a y or xF and a range of it."""

import math
from collections import defaultdict
from dataclasses import replace

from kperp.data.table import Table, tidy

# The variable, y or xF, and its range.
Range = tuple[str, float, float]


def place_in_bins(table: Table, ranges: list[Range | None]) -> None:
    """Put the rows of one bin at its centre if their means differ, so that they are one panel."""
    bins = defaultdict(list)
    for n, (row, span) in enumerate(zip(table.rows, ranges, strict=True)):
        if span and span[1] < span[2] and span[1] <= getattr(row, span[0]) <= span[2]:
            bins[span, row.sqrt_s, row.Q_low, row.Q_high].append(n)
    for ((name, low, high), *_), members in bins.items():
        means = {getattr(table.rows[n], name) for n in members}
        # Several points at one qT are not one spectrum.
        if len(means) == 1 or len({table.rows[n].qT for n in members}) < len(members):
            continue
        table.note(f"{name} is a measured mean: points are taken at the centre of their range")
        centre = tidy((low + high) / 2)
        for n in members:
            if name == "xF":
                row = replace(table.rows[n], y=math.nan, xF=centre, xF_low=low, xF_high=high)
            else:
                row = replace(table.rows[n], y=centre, xF=math.nan)
            table.rows[n] = row


def drop_derived_ranges(rows: list[dict[str, float]]) -> None:
    """UVA's limits of y and xF are often no bin, but the values at the edges of the mass bin."""
    for name in ("y", "xF"):
        derived = 2 * sum(_is_derived(row, name) for row in rows) > len(rows)
        for row in rows:
            low, high = (row.get(f"{name}_{end}", math.nan) for end in ("low", "high"))
            if derived or not low < high or not low <= row.get(name, low) <= high:
                row |= {f"{name}_low": math.nan, f"{name}_high": math.nan}


def _is_derived(row: dict[str, float], name: str) -> bool:
    """At one y, xF grows as Q does; at one xF, sinh y falls as 1/Q."""
    limits = sorted(row.get(f"{name}_{end}", math.nan) for end in ("low", "high"))
    centre, masses = row.get(name, math.nan), (row["Q_low"], row["Q_high"])
    if not (min(masses) > 0 and abs(centre) < 10):
        return False
    ratios = [2 * Q / sum(masses) for Q in masses]
    edges = [centre * r if name == "xF" else math.asinh(math.sinh(centre) / r) for r in ratios]
    # Tables round them to as few as two decimals.
    return all(abs(a - b) < 0.008 for a, b in zip(limits, sorted(edges), strict=True))
