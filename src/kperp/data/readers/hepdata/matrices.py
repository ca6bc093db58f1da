"""A record's covariance or correlation matrix, as errors of the rows that it covers."""

import math
from dataclasses import replace

import numpy as np

from kperp.arrays import Array
from kperp.data.covariance import ACCURACY, decompose
from kperp.data.readers.hepdata.listing import Listed
from kperp.data.readers.numbers import number
from kperp.data.table import Row, Table, tidy
from kperp.errors import KperpError

MAX_BINS = 200
# Errors are often printed with one or two digits, and their matrix with more.
DIAGONAL_TOLERANCE = 0.15


def apply_matrix(item: Listed, members: range, parts: list[float], table: Table) -> None:
    """Correlate `parts`, the errors of the table's rows, among the rows `members`."""
    if len(members) > MAX_BINS:
        raise KperpError(f"{item.name}: its spectrum has more than the limit of {MAX_BINS} bins")
    matrix = _entries(item, [table.rows[n] for n in members], table)
    used = np.flatnonzero(np.isfinite(matrix).any(axis=0))
    if len(used) < 2:
        raise KperpError(f"{item.name}: its bins are not those of the spectrum")
    matrix, members_used = matrix[np.ix_(used, used)], [members[n] for n in used]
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


def _entries(item: Listed, rows: list[Row], table: Table) -> Array:
    """The symmetric matrix among `rows`, with NaN where the table has no entry."""
    content = item.content
    if len(content.independent_variables) != 2 or len(content.dependent_variables) != 1:
        raise KperpError(f"{item.name}: a matrix has two independent variables and one dependent")
    matrix = np.full((len(rows), len(rows)), np.nan)
    percent = "%" in f"{content.dependent_variables[0].header}"
    for source, places, point in content.points(0, item.name):
        found = []
        for place in places:
            qT = place.centre(f"{source}: qT")
            inside = [n for n, row in enumerate(rows) if row.qT_low < qT < row.qT_high]
            edges = [number(edge, f"{source}: qT") for edge in (place.low, place.high)]
            for row in (rows[n] for n in inside):
                if len(inside) > 1 or (place.high and edges != [row.qT_low, row.qT_high]):
                    raise KperpError(f"{source}: its bin is not one bin of the spectrum")
            found += inside
        entry = number(point.value, f"{source}: value") / (100 if percent else 1)
        if len(found) < 2 or math.isnan(entry):
            continue
        i, j = found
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
