"""Turn the `pdf` setting into a table."""

from functools import cache
from pathlib import Path

import numpy as np

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.io.files import hash_file, hash_values
from kperp.io.store import creating, reading
from kperp.pdf.backends import evaluate
from kperp.pdf.hadron import check_hadron
from kperp.pdf.hessian import sample_hessian
from kperp.pdf.info import SetInfo, read_info
from kperp.pdf.locate import EMBEDDED_TABLE, EMBEDDED_WIDE_TABLE, find_set, is_embedded, require_set
from kperp.pdf.nodes import Q_nodes, refined_above, x_nodes
from kperp.pdf.table import ALL_PIDS, PIDS, PdfTable

Q_RANGE = (3.0, 20.0)
X_MIN = 0.01
WIDE_Q_RANGE = (1.65, 1000.0)
WIDE_X_MIN = 1e-5
# Longer steps than the default table's, since every result of an evolved fit holds a copy.
_WIDE_X_STEP, _WIDE_Q_STEP = 0.18, 0.08
_LOWEST_Q = 0.5  # GeV; the nodes' variable is singular at 0.25


def load_pdf(pdf: str, Q_range: tuple[float, float] = Q_RANGE, x_min: float = X_MIN) -> PdfTable:
    """The set that `pdf` names or points to, over at least the window asked for if it has it."""
    embedded = _embedded(pdf, EMBEDDED_TABLE, Q_range, x_min)
    return embedded or tabulate(require_set(pdf), Q_range, x_min)


def load_wide_pdf(
    pdf: str, x_min: float = WIDE_X_MIN, Q_range: tuple[float, float] = WIDE_Q_RANGE
) -> PdfTable:
    """As `load_pdf`, with all flavours and the window of an evolved fit; Q_range starts at μ0."""
    embedded = _embedded(pdf, EMBEDDED_WIDE_TABLE, Q_range, x_min)
    return embedded or tabulate_wide(require_set(pdf), x_min, Q_range)


def tabulate(
    folder: Path, Q_range: tuple[float, float] = Q_RANGE, x_min: float = X_MIN
) -> PdfTable:
    """Tabulate an LHAPDF set on the default window, widened as asked and clipped to the set's."""
    info = read_info(folder)
    check_hadron(info, "proton")
    meta = info.metadata
    low = max(min(Q_range[0], Q_RANGE[0]), meta.QMin, _LOWEST_Q)
    high = min(max(Q_range[1], Q_RANGE[1]), meta.QMax)
    if not low < high:
        raise KperpError(
            f"{info.name} covers {meta.QMin:g} ≤ Q ≤ {meta.QMax:g} GeV, "
            f"and none of {Q_range[0]:g} ≤ Q ≤ {Q_range[1]:g} GeV"
        )
    x = x_nodes(max(min(x_min, X_MIN), meta.XMin))
    Q = Q_nodes(low, high, (meta.MCharm, meta.MBottom, meta.MTop))
    return on_nodes(info, x, Q, PIDS, ())


def tabulate_wide(
    folder: Path, x_min: float = WIDE_X_MIN, Q_range: tuple[float, float] = WIDE_Q_RANGE
) -> PdfTable:
    """As `tabulate`, for five flavours on the wide window. The set must reach down to μ0."""
    info = read_info(folder)
    check_hadron(info, "proton")
    meta = info.metadata
    lowest = max(meta.QMin, _LOWEST_Q)
    if not lowest <= Q_range[0] < meta.QMax:
        raise KperpError(
            f"{info.name} covers {lowest:g} ≤ Q ≤ {meta.QMax:g} GeV, but the evolution starts at "
            f"μ0 = {Q_range[0]:g} GeV and no PDF is extrapolated; choose a μ0 in that range, "
            "or another set"
        )
    low = max(min(Q_range[0], WIDE_Q_RANGE[0]), lowest)
    high = min(max(Q_range[1], WIDE_Q_RANGE[1]), meta.QMax)
    masses = (meta.MCharm, meta.MBottom)
    thresholds = (*masses, meta.MTop) if 6 in meta.Flavors else masses
    x = x_nodes(max(min(x_min, WIDE_X_MIN), meta.XMin), _WIDE_X_STEP)
    Q = refined_above(Q_nodes(low, high, thresholds, _WIDE_Q_STEP), meta.MBottom)
    return on_nodes(info, x, Q, ALL_PIDS, masses)


def read_table(path: Path) -> PdfTable:
    """Open a file that `write_table` wrote."""
    with reading(path) as file:
        return PdfTable.from_group(file)


def write_table(table: PdfTable, path: Path) -> None:
    """Store the table as an HDF5 file, whole or not at all."""
    with creating(path, {}) as file:
        table.to_group(file)


# Each data set asks for the table, and what is derived from it is kept with the object.
_read_once = cache(read_table)


def _embedded(pdf: str, path: Path, Q_range: tuple[float, float], x_min: float) -> PdfTable | None:
    """The table at `path` if it serves the request, and None if the full set must be read."""
    if not is_embedded(pdf):
        return None
    table = _read_once(path)
    low, high = table.Q_range
    if low <= Q_range[0] and Q_range[1] <= high and table.x_range[0] <= x_min:
        return table
    if find_set(pdf) is None:
        raise KperpError(
            f"{Q_range[0]:g} ≤ Q ≤ {Q_range[1]:g} GeV and x ≥ {x_min:g} are needed, but the "
            f"embedded table of {pdf} covers {low:g} ≤ Q ≤ {high:g} GeV and "
            f"x ≥ {table.x_range[0]:g}; get the full set with `kperp fetch-pdf {pdf}`"
        )
    return None


def on_nodes(
    info: SetInfo, x: Array, Q: Array, pids: tuple[int, ...], masses: tuple[float, ...]
) -> PdfTable:
    """The set on these nodes. On any beyond its range it keeps its value at the edge."""
    meta = info.metadata
    inside = np.clip(x, meta.XMin, meta.XMax), np.clip(inward(Q), meta.QMin, meta.QMax)
    values, couplings = evaluate(info, *inside, pids)
    if meta.ForcePositive:  # LHAPDF clips these sets, and the back ends must agree
        values = np.maximum(values, 0)
    values[:, :, -1] = 0
    if info.error_type.endswith("hessian"):
        values = sample_hessian(values, info.error_type == "symmhessian", meta.ErrorConfLevel)
    digest = hash_values([hash_file(path) for path in (info.path, *info.files)])
    description = describe(info, len(values) - 1)
    return PdfTable(info.name, digest, description, x, Q, rounded(values), couplings, pids, masses)


def inward(Q: Array) -> Array:
    """Move the ends of each piece a hair inward, so that each side of a threshold gets its own."""
    first = np.diff(Q, prepend=Q[0]) == 0
    last = np.diff(Q, append=Q[-1]) == 0
    return Q * (1 + 1e-7 * first - 1e-7 * last)


def rounded(values: Array, bits: int = 16) -> Array:
    """Keep so many bits (16 give a relative error below 2e-5), so that the table compresses."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**bits), exponent - bits).astype(np.float32)


def describe(info: SetInfo, replicas: int) -> str:
    """The credit for a set, and what the errors of its table with so many replicas are."""
    meta = info.metadata
    if info.error_type == "none":
        errors = "Member 0 alone: no PDF uncertainty."
    elif info.error_type == "replicas":
        errors = f"Errors: the set's own {replicas} Monte Carlo replicas."
    else:
        errors = (
            f"Errors: {replicas} Monte Carlo replicas sampled from {len(info.files) - 1} "
            f"{info.error_type} members, scaled from {meta.ErrorConfLevel:.3g}% confidence to 68%."
        )
    if info.error_type != "none" and len(info.files) < meta.NumMembers:
        errors += f" The parameter variations of {meta.ErrorType} are left out."
    credit = "; ".join(str(part) for part in (info.name, meta.Authors, meta.Reference) if part)
    return f"{credit}. {errors}"
