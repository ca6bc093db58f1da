"""Recognise the format of a data set's file, and read it."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from kperp.config.datasets import SUBMISSION, YAML_SUFFIXES, Dataset
from kperp.data.readers import artemide, columns, leptons
from kperp.data.readers.delimited import Sheet
from kperp.data.readers.hepdata.listing import Listed, listed_tables, table_number
from kperp.data.readers.hepdata.spectra import read_hepdata
from kperp.data.readers.nangaparbat import is_nangaparbat, read_nangaparbat
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import MAX_BYTES, read_text, read_yaml, read_yaml_documents

MAX_FILES = 500


def read_table(dataset: Dataset) -> Table:
    """The rows of a data set in file order, in GeV and pb/GeV²."""
    place = dataset.location
    if dataset.format:
        is_yaml = dataset.format in ("hepdata", "nangaparbat")
    else:
        is_yaml = place.suffix.lower() in YAML_SUFFIXES or dataset.is_folder()
    table = _read_yaml(dataset) if is_yaml else _read_sheet(dataset)
    if not table.rows:
        raise KperpError(f"{place} has no rows of data")
    return table


def _refuse_hepdata_keys(dataset: Dataset, *allowed: str) -> None:
    for key in dataset.reading_options():
        if key not in ("format", "units", "encoding", "errors", "included_norm", *allowed):
            raise KperpError(f"{dataset.location}: `{key}` is for HEPData records only")


def _read_sheet(dataset: Dataset) -> Table:
    text = read_text(dataset.location, dataset.encoding)
    if re.search(r"(?m)^(in)?dependent_variables:", text):
        return _read_yaml(dataset)
    sheet = Sheet(text, str(dataset.location), {*columns.NATIVE, *columns.UVA, *artemide.KEYS})
    keys = {heading.key for heading in sheet.headings}
    found = "artemide" if "processid" in keys else "uva" if "qmlow" in keys else "native"
    if (dataset.format or found) == "artemide":
        _refuse_hepdata_keys(dataset, "observable", *leptons.OPTIONS)
        return artemide.read_artemide(sheet, dataset)
    _refuse_hepdata_keys(dataset)
    return columns.read_columns(sheet, dataset, uva=(dataset.format or found) == "uva")


def _read_yaml(dataset: Dataset) -> Table:
    listed = _yaml_tables(dataset)
    if not listed:
        raise KperpError(f"{dataset.location} holds no HEPData or NangaParbat table in YAML")
    found = "nangaparbat" if is_nangaparbat(listed[0].content) else "hepdata"
    if (dataset.format or found) == "hepdata":
        return read_hepdata(listed, dataset)
    _refuse_hepdata_keys(dataset, *leptons.OPTIONS)
    return read_nangaparbat(listed, dataset)


def _yaml_tables(dataset: Dataset) -> list[Listed]:
    place, paths = dataset.location, dataset.paths()
    if len(paths) > MAX_FILES:
        raise KperpError(f"{place} has more than the limit of {MAX_FILES} YAML files")
    if len(paths) > 1 and sum(p.stat().st_size for p in paths if p.is_file()) > MAX_BYTES:
        raise KperpError(f"{place} is larger than the limit of {MAX_BYTES // 2**20} MiB")
    submission = next((path for path in paths if path.name == SUBMISSION), None)
    tables: dict[Path, Any] = {}
    whole = place not in paths or place == submission
    if whole:
        tables = {p: partial(read_yaml, p, dataset.encoding) for p in paths if p != submission}
    elif len(documents := read_yaml_documents(place, dataset.encoding)) > 1:
        return listed_tables(documents, place, {}, whole=True)  # a record in one file
    elif documents:
        tables = {place: lambda: documents[0]}
    if submission:
        entries = read_yaml_documents(submission, dataset.encoding)
        if not whole:
            entries = [e for e in entries if isinstance(e, dict) and "dependent_variables" not in e]
        listed = listed_tables(entries, submission, tables, whole and not dataset.tables)
        if listed or whole:
            return listed
    return [Listed(str(path), load, table_number(path.stem)) for path, load in tables.items()]
