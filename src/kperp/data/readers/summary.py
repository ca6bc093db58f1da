"""What `kperp import` tells of a source: the tables in it, and what was understood of them."""

import re
import textwrap
from collections.abc import Iterable, Iterator

import pandas as pd

from kperp.data.columns import MEASUREMENT, Column, Columns, Use, names
from kperp.data.readers.hepdata.listing import Listed, numbers
from kperp.data.table import Table
from kperp.errors import KperpError

_OBSERVABLES = {
    "invariant": "E d³σ/d³q per nucleon, in pb/GeV²",
    "dsigma_dqT": "dσ/dqT, in pb/GeV",
    "normalised": "(1/σ) dσ/dqT, in 1/GeV",
    "ratio": "a ratio of cross-sections per nucleon, target over reference",
}
_ROLES = {
    "matrix": "correlated by the matrix",
    "norm": "left out, for `norm`",
    "syst": "left out, for `syst`",
    "ignore": "not used",
}
_MOST_SHOWN = 8


def contents(listed: list[Listed]) -> Iterator[str]:
    """Lines on each table: its number, name and description, its axes and its variables."""
    for item in listed:
        heading = ": ".join(filter(None, (item.title, item.description)))
        yield _line(f"{numbers([item])}  {heading}")
        try:
            content = item.content
        except KperpError as error:
            yield f"    cannot be read: {error}"
            continue
        axes = ", ".join(axis.header.name for axis in content.independent_variables)
        yield "    " + _line(f"against {axes}")
        labels = [{str(q.value) for q in v.qualifiers} for v in content.dependent_variables]
        for n, variable in enumerate(content.dependent_variables, 1):
            header = variable.header
            # Only the qualifiers that tell the variables apart are worth a place.
            distinct = "; ".join(sorted(labels[n - 1] - labels[0].intersection(*labels)))
            unit = f"[{header.units}]" if header.units else ""
            yield "    " + _line(f"variable {n}: {header.name or header.title} {unit} {distinct}")


def understood(table: Table, columns: Columns, source: str) -> Iterator[str]:
    """Lines on the tables read, the observable, the ranges, the cuts and the role of each error."""
    for origin in table.origins or [source]:
        yield f"Read: {origin}"
    if not table.process:
        observables = dict.fromkeys(row.observable for row in table.rows)
        yield f"Observable: {'; '.join(_OBSERVABLES.get(name, name) for name in observables)}"
    # The points of a fit would not do: they also hold what is derived from the file's numbers.
    points = pd.DataFrame(vars(row) | row.cells for row in table.rows)
    skipped = {"observable", *names(MEASUREMENT)}
    given = [c for c in columns if Use.GIVEN in c.uses and c.name not in skipped]
    cuts = [column for column in given if column.name.startswith("lepton")]
    yield f"Ranges: {'; '.join(_ranges(points, [c for c in given if c not in cuts]))}"
    if cuts:
        yield f"Cuts: {'; '.join(_ranges(points, cuts)) or 'none'}"
    by_role: dict[str, list[str]] = {}
    for label, role in table.roles.items():
        by_role.setdefault(_ROLES.get(role, role), []).append(repr(label))
    yield f"Errors: {'; '.join(f'{_few(labels)}: {role}' for role, labels in by_role.items())}"


def _ranges(points: pd.DataFrame, columns: list[Column]) -> Iterator[str]:
    """The values of each quantity, or its bins if it has any."""
    present = (column for column in columns if column.name in points)
    filled = {c.name: c for c in present if (points[c.name].dropna() != "").any()}
    for quantity in dict.fromkeys(re.sub("_(low|high)$", "", name) for name in filled):
        bounds = [end for end in (f"{quantity}_low", f"{quantity}_high") if end in filled]
        ends = bounds or [quantity]
        column = filled[ends[0]]
        if column.is_word:
            yield f"{quantity} {_few(word for word in points[quantity].unique() if word)}"
            continue
        is_absolute = points.get(f"abs_{quantity}", pd.Series(False, points.index))
        for absolute, rows in points[ends].dropna().groupby(is_absolute):
            label = f"|{quantity}|" if absolute else quantity
            yield f"{label} {_values(rows.drop_duplicates(), Use.PANEL in column.uses)}" + (
                f" {column.unit}" if column.unit else ""
            )


def _values(bins: pd.DataFrame, one_by_one: bool) -> str:
    """Distinct values or bins, as a list if they set panels apart and are few."""
    spans = sorted(map(tuple, bins.to_numpy()))
    if len(spans) > (_MOST_SHOWN if one_by_one else 1):
        kind = "bins" if bins.shape[1] > 1 else "values"
        return f"in {len(spans)} {kind}, {spans[0][0]:g} to {max(s[-1] for s in spans):g}"
    text = ", ".join(" to ".join(f"{end:.7g}" for end in span) for span in spans)
    return text.replace("-inf to inf", "unrestricted")


def _few(texts: Iterable[str]) -> str:
    texts = list(texts)
    more = [f"and {len(texts) - _MOST_SHOWN} more"] if texts[_MOST_SHOWN:] else []
    return ", ".join([*texts[:_MOST_SHOWN], *more])


def _line(text: str) -> str:
    """A record's text on one line, without the control characters that a terminal would obey."""
    printable = "".join(c if c.isprintable() else " " for c in text[:500])
    return textwrap.shorten(printable, 150, placeholder=" …")
