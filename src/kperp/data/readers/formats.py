"""Recognise the format of a data set's file, and read it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from kperp.config.datasets import SUBMISSION, YAML_SUFFIXES, Dataset
from kperp.data.readers import artemide, columns, jam, leptons
from kperp.data.readers.archives import unpack
from kperp.data.readers.delimited import Sheet, UnknownFormat
from kperp.data.readers.documents import list_file, list_record, packed_files
from kperp.data.readers.hepdata.csv_download import is_csv_download, listed_csv
from kperp.data.readers.hepdata.listing import Listed
from kperp.data.readers.hepdata.spectra import read_hepdata
from kperp.data.readers.nangaparbat import is_nangaparbat, read_nangaparbat
from kperp.data.readers.totals import names
from kperp.data.readers.workbooks import is_workbook, read_sheets
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import File, excerpt, read_text

_KEYS = {*columns.NATIVE, *columns.UVA, *artemide.KEYS, *jam.KEYS}
_FOR_ALL = ("format", "units", "encoding", "sheet", "errors", "included_norm")
_OTHERS = {
    r"(?i)\s*+<(\?xml|!doctype|!--|html|head|body|table)": "it is a web page or XML",
    r"(?s).{0,1000}BEGIN YODA_": "it is a YODA file",
}


class Reader(Protocol):
    """A Process that knows its own tables. Whatever none of them reads is Drell-Yan data."""

    @property
    def headings(self) -> Sequence[str]:
        """The headings by which the header of one of its tables is found."""

    def read_sheet(self, sheet: Sheet, dataset: Dataset) -> Table | None:
        """The rows of a delimited table or a workbook's sheet, if it is of this kind."""

    def read_listed(self, listed: list[Listed], dataset: Dataset) -> Table | None:
        """The rows of tables in YAML or JSON, if they are of this kind."""


Readers = Sequence[Reader]


def read_table(dataset: Dataset, readers: Readers = ()) -> Table:
    """The rows of a data set in file order, in GeV and pb."""
    table = _read(dataset, readers)
    if not table.rows:
        raise KperpError(f"{dataset.location} has no rows of data")
    return table


class _Lister:
    """A Reader that keeps a record's tables, and reads none."""

    headings = ()

    def __init__(self) -> None:
        self.listed: list[Listed] = []

    def read_sheet(self, sheet: Sheet, dataset: Dataset) -> Table | None:
        raise KperpError(f"{sheet.name} is one table of columns, and no record with tables to list")

    def read_listed(self, listed: list[Listed], dataset: Dataset) -> Table | None:
        self.listed = listed
        return Table()


def list_tables(dataset: Dataset) -> list[Listed]:
    """The tables of a HEPData record or of a NangaParbat folder, however they are packed."""
    lister = _Lister()
    _read(dataset, [lister])
    return lister.listed


def _read(dataset: Dataset, readers: Readers) -> Table:
    place = dataset.location
    is_record = dataset.is_folder() or place.name == SUBMISSION
    members = None if is_record else unpack(place)
    if members and is_workbook(members):
        return _read_workbook(read_sheets(members, place), dataset, readers)
    if dataset.sheet:
        raise KperpError(f"{place}: `sheet` is for .xlsx workbooks only")
    if is_record:
        return _read_listed(list_record({p: p for p in dataset.paths()}, dataset), dataset, readers)
    if members is None:
        return _read_file(place, dataset, readers)
    files = packed_files(members, place)
    if len(files) == 1:
        return _read_file(next(iter(files.values())), dataset, readers)
    return _read_listed(list_record(files, dataset), dataset, readers)


def _read_file(file: File, dataset: Dataset, readers: Readers) -> Table:
    text, suffix = read_text(file, dataset.encoding), Path(str(file)).suffix.lower()
    for pattern, sign in _OTHERS.items():
        if re.match(pattern, text):
            raise UnknownFormat(file, sign)
    if dataset.format in (None, "hepdata", "nangaparbat"):
        is_yaml = suffix in YAML_SUFFIXES or re.search(r"(?m)^(in)?dependent_variables:", text)
        is_json = not is_yaml and (suffix == ".json" or re.match(r'\s*+(\[\s*+)?\{\s*+"', text))
        if (
            is_yaml
            or is_json
            or (dataset.format and suffix != ".csv" and not is_csv_download(text))
        ):
            return _read_listed(list_file(file, bool(is_json), dataset), dataset, readers)
    return _read_text(text, str(file), dataset, readers)


def _read_workbook(sheets: dict[str, str], dataset: Dataset, readers: Readers) -> Table:
    place, titles = dataset.location, list(sheets)
    if dataset.sheet:
        known = {str(n): title for n, title in enumerate(titles, 1)} | {t: t for t in titles}
        if str(dataset.sheet) not in known:
            raise KperpError(f"{place} has no sheet {excerpt(dataset.sheet)}, only {names(titles)}")
        chosen = [known[str(dataset.sheet)]]
    else:
        chosen = [title for title in titles if _holds_a_table(sheets[title], str(place), readers)]
    if len(chosen) > 1:
        raise KperpError(f"{place}: the sheets {names(chosen)} hold tables; set `sheet` (--sheet)")
    title = chosen[0] if chosen else max(titles, key=lambda t: len(sheets[t]), default="")
    name = f"{place}[{title}]" if titles[1:] else str(place)
    table = _read_text(sheets.get(title, ""), name, dataset, readers)
    if others := [other for other in titles if other != title and sheets[other]]:
        table.note(f"the sheet {excerpt(title)} is read, and not {names(others)}")
    return table


def _keys(readers: Readers) -> set[str]:
    """The headings that any reader knows."""
    return _KEYS.union(*(reader.headings for reader in readers))


def _holds_a_table(text: str, name: str, readers: Readers) -> bool:
    if is_csv_download(text):
        return True
    with suppress(UnknownFormat):
        # A sheet of notes may name a column or two.
        keys = _keys(readers)
        return len({heading.key for heading in Sheet(text, name, keys).headings} & keys) >= 4
    return False


def _refuse_hepdata_keys(dataset: Dataset, *allowed: str) -> None:
    for key in dataset.reading_options():
        if key not in (*_FOR_ALL, *allowed):
            raise KperpError(f"{dataset.location}: `{key}` is for HEPData records only")


def _read_text(text: str, name: str, dataset: Dataset, readers: Readers) -> Table:
    if dataset.format == "hepdata" or (not dataset.format and is_csv_download(text)):
        with suppress(UnknownFormat):
            # A table that was made from HEPData's may have kept its comments.
            if not dataset.format and columns.is_native(sheet := Sheet(text, name, _KEYS)):
                return _read_sheet(sheet, dataset, readers)
        return _read_listed([listed_csv(text, name)], dataset, readers)
    return _read_sheet(Sheet(text, name, _keys(readers)), dataset, readers)


def _read_sheet(sheet: Sheet, dataset: Dataset, readers: Readers) -> Table:
    for reader in readers:
        if table := reader.read_sheet(sheet, dataset):
            _refuse_hepdata_keys(dataset)
            return table
    keys = {heading.key for heading in sheet.headings}
    try:
        return _read_drell_yan(sheet, keys, dataset)
    except KperpError as error:
        # Another Process does not claim a table of its own that lacks a column.
        kinds = [sorted(_KEYS), *(reader.headings for reader in readers)]
        nearest = max(kinds, key=lambda headings: len(keys.intersection(headings)))
        if nearest is kinds[0]:
            raise
        absent = [heading for heading in nearest if heading not in keys]
        raise KperpError(
            f"{sheet.name}:{sheet.line}: its header is not of Drell-Yan data, and lacks a column "
            f"of the kind of table that it resembles. It has none of {', '.join(absent)}"
        ) from error


def _read_drell_yan(sheet: Sheet, keys: set[str], dataset: Dataset) -> Table:
    found = "artemide" if "processid" in keys else "uva" if "qmlow" in keys else "native"
    found = dataset.format or ("jam" if jam.is_jam(keys) else found)
    if found in ("artemide", "jam"):
        _refuse_hepdata_keys(dataset, "observable", *leptons.OPTIONS)
        return (jam.read_jam if found == "jam" else artemide.read_artemide)(sheet, dataset)
    _refuse_hepdata_keys(dataset)
    return columns.read_columns(sheet, dataset, uva=found == "uva")


def _read_listed(listed: list[Listed], dataset: Dataset, readers: Readers) -> Table:
    if not listed:
        raise UnknownFormat(dataset.location, "it holds no HEPData or NangaParbat table")
    for reader in readers:
        if table := reader.read_listed(listed, dataset):
            _refuse_hepdata_keys(dataset)
            return table
    # Only HEPData has DOIs, and its first table may be one that is never read.
    found = "nangaparbat" if not listed[0].doi and is_nangaparbat(listed[0].content) else "hepdata"
    if (dataset.format or found) == "hepdata":
        return read_hepdata(listed, dataset)
    _refuse_hepdata_keys(dataset, *leptons.OPTIONS)
    return read_nangaparbat(listed, dataset)
