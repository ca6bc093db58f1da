"""A HEPData record, some of its tables, or one table, as rows."""

import math
from dataclasses import replace

from kperp.config.datasets import Dataset
from kperp.data.readers.hepdata.choice import Spectrum, choose
from kperp.data.readers.hepdata.listing import Listed, by_number, numbers
from kperp.data.readers.hepdata.matrices import apply_matrix
from kperp.data.readers.hepdata.observables import stated_unit
from kperp.data.readers.hepdata.points import read_points
from kperp.data.readers.hepdata.records import Record, with_known_options
from kperp.data.readers.sizes import Errors
from kperp.data.readers.uncertainties import assign_errors
from kperp.data.table import Row, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

# How far from 1 rounding and unlisted bins can take the integral of a normalised spectrum.
UNIT_TOLERANCE = 0.05


def read_hepdata(listed: list[Listed], dataset: Dataset) -> Table:
    """The chosen spectra of a record's tables, as one table."""
    table = Table()
    record, dataset = with_known_options(listed, dataset, table)
    spectra = _read(listed, dataset, record, table)
    if not table.rows:
        return table
    chosen = list({spectrum.item.name: spectrum.item for spectrum in spectra}.values())
    table.origins = _origins(spectra)
    if record.first_bin_from:
        _add_first_bins(listed, dataset, record, table)
    if len({row.sqrt_s for row in table.rows}) > 1:
        table.note("several energies share one normalisation; `tables` can set them apart")
    if record.norm and any(row.observable != "normalised" for row in table.rows):
        table.stated.setdefault("norm", record.norm)
    for remark in (*record.selection_remarks, *record.remarks):
        table.note(remark)
    if record.citation:
        table.citations.append(record.citation)
    if doi := chosen[0].doi:
        table.citations.append(f"HEPData, doi:{doi}, table {numbers(chosen)}")
    return table


def _origins(spectra: list[Spectrum]) -> list[str]:
    """The tables and variables, in the record's own words. Those that are alike share a line."""
    variables: dict[tuple[str, str], list[str]] = {}
    for spectrum in spectra:
        item, unit = spectrum.item, stated_unit(spectrum.variable)
        is_renamed = item.title not in ("", f"Table {item.number}")
        place = numbers([item]) + (f" ({excerpt(item.title)})" if is_renamed else "")
        heading = excerpt(spectrum.variable.header.name) + (f" in {excerpt(unit)}" if unit else "")
        variables.setdefault((place, heading), []).append(str(spectrum.index + 1))
    places: dict[str, list[str]] = {}
    for (place, heading), indices in variables.items():
        places.setdefault(f"variable {', '.join(indices)}: {heading}", []).append(place)
    return [f"table {', '.join(tables)}; {what}" for what, tables in places.items()]


def _read(listed: list[Listed], dataset: Dataset, record: Record, table: Table) -> list[Spectrum]:
    spectra = choose(listed, dataset, table)
    errors: list[Errors] = []
    members = []
    for spectrum in spectra:
        points = list(read_points(spectrum, dataset, record, table))
        members.append({place: n for n, (place, _, _) in enumerate(points, len(errors))})
        for _, row, sizes in points:
            table.add(row)
            errors.append(sizes)
        _check_unit_area([row for _, row, _ in points], spectrum)
    _refuse_two_versions(table)
    # The luminosity cancels in a normalised spectrum.
    is_absolute = all(spectrum.observable != "normalised" for spectrum in spectra)
    if record.included_norm and dataset.included_norm is None and is_absolute:
        dataset = dataset.model_copy(update={"included_norm": record.included_norm})
    parts = assign_errors(table, errors, dataset)

    if dataset.matrices and len(dataset.matrices) != len(spectra):
        raise KperpError(
            f"{dataset.location}: `matrices` needs one table for each of the {len(spectra)} spectra"
        )
    for wanted, spectrum, rows in zip(dataset.matrices or (), spectra, members, strict=False):
        matrix = by_number(listed, wanted, dataset.location, table)
        apply_matrix(matrix, spectrum.variable, rows, parts, table)
    return spectra


def _window(row: Row) -> str:
    return repr((row.sqrt_s, row.Q_low, row.Q_high, row.y_low, row.y_high))


def _check_unit_area(rows: list[Row], spectrum: Spectrum) -> None:
    """Records print normalised spectra both per GeV and per bin, under the same header."""
    areas: dict[str, float] = {}
    for row in (row for row in rows if row.observable == "normalised"):
        areas[_window(row)] = areas.get(_window(row), 0) + row.value * (row.qT_high - row.qT_low)
    for area in areas.values():
        if area > 1 + UNIT_TOLERANCE:
            raise KperpError(
                f"{spectrum.where}: it integrates to {area:.3g}, not 1, so it is not (1/σ) dσ/dqT "
                "per GeV; choose a table that is divided by the bins' widths"
            )


def _refuse_two_versions(table: Table) -> None:
    """Such as a normalised and an absolute table of the same events."""
    seen: dict[tuple[str, float], Row] = {}
    for row in (row for row in table.rows if row.collider):
        if (first := seen.setdefault((_window(row), row.qT), row)) is not row:
            raise row.refusal(
                f"the same bin as {first.source}; choose one version of the measurement with "
                "`tables` (--table) or `variables` (--variable)"
            )


def _add_first_bins(listed: list[Listed], dataset: Dataset, record: Record, table: Table) -> None:
    """Bring the first dressed bin to Born level by the ratio in the next one."""
    if record.first_bin_from not in [item.number for item in listed]:
        return
    dressed = Table()
    options = {"tables": (record.first_bin_from,), "qT_edges": None}
    _read(listed, dataset.model_copy(update=options), record, dressed)
    born = {(_window(row), row.qT): n for n, row in enumerate(table.rows)}
    added = []
    for first, second in zip(dressed.rows, dressed.rows[1:], strict=False):
        if first.qT_low == 0 and (n := born.get((_window(second), second.qT))) is not None:
            value = first.value * table.rows[n].value / second.value
            error = math.hypot(first.error * value / first.value, value - first.value)
            row = replace(first, value=float(f"{value:.5g}"), error=float(f"{error:.3g}"))
            added.append((n, row))
    for n, row in reversed(added):
        table.rows.insert(n, row)
    table.note(
        f"the record has no first bin at Born level. It is the dressed one of table "
        f"{record.first_bin_from} times the ratio of Born to dressed in the next bin, and that "
        "whole correction is added to its error"
    )
