"""A record's covariance or correlation matrix, as errors of the rows that it covers."""

import math
from dataclasses import replace

import numpy as np

from kperp.arrays import Array
from kperp.data.covariance import ACCURACY, decompose
from kperp.data.readers.hepdata.conditions import shown
from kperp.data.readers.hepdata.listing import Listed
from kperp.data.readers.hepdata.qualifiers import meaning
from kperp.data.readers.numbers import number, require_gev
from kperp.data.readers.yaml_tables import Variable
from kperp.data.table import Row, Table, tidy
from kperp.errors import KperpError
from kperp.io.text import excerpt

MAX_BINS = 200
# Errors are often printed with one or two digits, and their matrix with more.
DIAGONAL_TOLERANCE = 0.15


def apply_matrix(
    item: Listed, spectrum: Variable, members: dict[int, int], parts: list[float], table: Table
) -> None:
    """Correlate `parts`, the errors of the table's rows, among those of one spectrum.

    `members` gives the position in `table.rows` of each point that was read, by its place in the
    spectrum.
    """
    if len(members) > MAX_BINS:
        raise KperpError(f"{item.name}: its spectrum has more than the limit of {MAX_BINS} bins")
    matrix = _entries(item, spectrum, {place: table.rows[n] for place, n in members.items()}, table)
    used = np.flatnonzero(np.isfinite(matrix).any(axis=0))
    if len(used) < 2:
        raise KperpError(f"{item.name}: its bins are not those of the spectrum")
    matrix, members_used = matrix[np.ix_(used, used)], np.array([*members.values()])[used]
    if np.isnan(matrix[~np.eye(len(used), dtype=bool)]).any():
        table.note(f"pairs of bins that table {item.number} leaves out are taken as uncorrelated")
    errors = np.array([parts[n] for n in members_used])
    correlation = _correlation(matrix, errors, item.name)
    own, sources = decompose(correlation)

    first = sum(name.startswith("matrix") for name in table.correlated()) + 1
    for n, error, share, shifts in zip(members_used, errors, own, sources, strict=True):
        row = table.rows[n]
        corr = {
            f"matrix{k}": _rounded(error * shift, error) for k, shift in enumerate(shifts, first)
        }
        rest = math.sqrt(max(row.error**2 - error**2, 0) + (share * error) ** 2)
        table.rows[n] = replace(row, error=_rounded(rest, rest), corr=row.corr | corr)
    table.note(
        f"the matrix of table {item.number}, for {len(used)} bins, is an uncorrelated part and "
        f"{sources.shape[1]} sources; that keeps each point's whole error, and any χ² to "
        f"{ACCURACY:.0%}"
    )


def _rounded(size: float, error: float) -> float:
    """To a ten-thousandth of the error or finer."""
    return tidy(round(size, 4 - math.floor(math.log10(error)))) + 0.0


def _bin_numbers(axis: Variable, count: int, name: str) -> list[int] | None:
    """The places, from 0, on an axis that counts a spectrum's bins; None for an axis of qT."""
    header = axis.header
    if meaning(header.name) not in (None, "qT"):
        raise KperpError(f"{name}: its axis {excerpt(header.name)} is not qT or a bin's number")
    require_gev(header.units, f"{name}: {header.name}")
    if header.units or meaning(header.name):
        return None
    # Bin n may also be written as n to n + 1, or n - 0.5 to n + 0.5.
    centres = [place.centre(f"{name}: {header.name}") for place in axis.values]
    first = min(centres, default=0)
    if first in (0, 0.5, 1, 1.5) and set(centres) == {first + n for n in range(count)}:
        return [round(centre - first) for centre in centres]
    if all(place.low is None for place in axis.values):
        raise KperpError(
            f"{name}: its axis {excerpt(header.name)} neither counts the spectrum's {count} bins "
            "nor has the unit GeV"
        )
    return None


def _positions(axis: Variable, count: int, rows: dict[int, Row], name: str) -> list[int | None]:
    """For each entry on an axis, the position of its bin among `rows`, if that bin was read."""
    if (places := _bin_numbers(axis, count, name)) is not None:
        position = {place: n for n, place in enumerate(rows)}
        return [position.get(place) for place in places]
    positions: list[int | None] = []
    bins, centres = [[row.qT_low, row.qT_high] for row in rows.values()], dict[int, float]()
    for entry, place in enumerate(axis.values, 1):
        where = f"{name}:variable 1, point {entry}"
        qT = place.centre(f"{where}: qT")
        edges = [number(edge, f"{where}: qT") for edge in (place.low, place.high)]
        inside = [n for n, (low, high) in enumerate(bins) if low <= qT <= high]
        for n in inside:
            if inside[1:] or centres.setdefault(n, qT) != qT or (place.high and edges != bins[n]):
                raise KperpError(f"{where}: its bin is not one bin of the spectrum")
        positions.append(inside[0] if inside else None)
    return positions


def _entries(item: Listed, spectrum: Variable, rows: dict[int, Row], table: Table) -> Array:
    """The symmetric matrix among `rows`, with NaN where the table has no entry."""
    content = item.content
    if len(content.independent_variables) != 2 or len(content.dependent_variables) != 1:
        raise KperpError(f"{item.name}: a matrix has two independent variables and one dependent")
    matrix, variable = np.full((len(rows), len(rows)), np.nan), content.dependent_variables[0]
    percent = "%" in f"{variable.header}"
    for qualifier in variable.qualifiers:
        if qualifier not in spectrum.qualifiers:
            table.note(f"the qualifier {shown(qualifier)} of table {item.number} is not used")
    if variable.header.units and not percent:
        table.note(
            f"the unit {excerpt(variable.header.units)} of table {item.number} is not used: "
            "its diagonal gives its scale"
        )
    points = content.points(0, item.name)
    axes = [
        _positions(axis, len(spectrum.values), rows, item.name)
        for axis in content.independent_variables
    ]
    for (source, _, point), i, j in zip(points, *axes, strict=True):
        entry = number(point.value, f"{source}: value") / (100 if percent else 1)
        if i is None or j is None or math.isnan(entry):
            continue
        if math.isnan(matrix[i, j]):
            matrix[i, j] = matrix[j, i] = entry
        elif entry == 1 and matrix[i, j] != 1:
            table.note(
                f"table {item.number} repeats a pair of bins with a diagonal's 1; it is ignored"
            )
        elif not math.isclose(entry, matrix[i, j], rel_tol=0.01):
            raise KperpError(
                f"{source}: {entry:g} disagrees with {matrix[i, j]:g} for the same bins"
            )
    return matrix


def _correlation(matrix: Array, errors: Array, name: str) -> Array:
    diagonal = np.diag(matrix)
    if not (errors > 0).all():
        raise KperpError(f"{name}: the spectrum has no errors for this matrix to correlate")
    if not np.allclose(diagonal[np.isfinite(diagonal)], 1, rtol=1e-3):
        ratios = np.sqrt(np.abs(diagonal)) / errors
        if not ((np.abs(ratios - 1) <= DIAGONAL_TOLERANCE) & (diagonal > 0)).all():
            raise KperpError(
                f"{name}: its diagonal is neither 1 nor the square of the spectrum's errors; "
                "give the errors that it covers the role `matrix` in `errors`"
            )
        matrix = matrix / np.sqrt(np.outer(diagonal, diagonal))
    matrix = np.nan_to_num(matrix)
    np.fill_diagonal(matrix, 1)
    if (smallest := np.linalg.eigvalsh(matrix)[0]) < 1e-4:
        raise KperpError(
            f"{name}: the matrix is singular or not positive (an eigenvalue is {smallest:.2g}); "
            "leave a bin out with `qT_edges`"
        )
    return matrix
