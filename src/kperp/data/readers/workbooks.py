"""The sheets of an .xlsx workbook as CSV text, a line for each row, so that one parser serves."""

import csv
import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from kperp.errors import KperpError
from kperp.io.text import MAX_BYTES, Packed, excerpt, read_text

MAX_TAGS = 1_500_000
MAX_CELLS = 2_000_000
MAX_SHEETS = 100
_WORKBOOK = "xl/workbook.xml"

_Rows = dict[int, list[str]]


def is_workbook(members: dict[str, bytes]) -> bool:
    """Whether the members of a zip archive make an .xlsx file."""
    return _WORKBOOK in members


def read_sheets(members: dict[str, bytes], path: Path) -> dict[str, str]:
    """The text of each sheet, by its name."""
    parts = {name: part for name, part in members.items() if name.endswith((".xml", ".rels"))}
    _screen(parts, path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            sheets = _Workbook(parts, path).sheets()
    except KperpError:
        raise
    except Exception as error:  # openpyxl passes on whatever damage raises
        raise KperpError(f"{path} is a damaged workbook: {excerpt(error, 100)}") from error
    return {name: read_text(Packed(path, text.encode())) for name, text in sheets.items()}


def _screen(parts: dict[str, bytes], path: Path) -> None:
    if sum(map(len, parts.values())) > MAX_BYTES:
        raise KperpError(f"{path} is larger, unpacked, than the limit of {MAX_BYTES // 2**20} MiB")
    if sum(part.count(b"<") for part in parts.values()) > MAX_TAGS:
        raise KperpError(f"{path} has more than the limit of {MAX_TAGS:,} XML tags")
    if len(re.findall(rb"<(?:\w+:)?sheet\s", parts[_WORKBOOK])) > MAX_SHEETS:
        raise KperpError(f"{path} has more than the limit of {MAX_SHEETS} sheets")
    if any(b"<!ENTITY" in part.replace(b"\0", b"") for part in parts.values()):
        raise KperpError(f"{path} declares XML entities, which no spreadsheet program writes")


def _sheet_sources(parts: dict[str, bytes]) -> dict[str, str]:
    """The part that holds each sheet, by its name. Only its XML tells which cells are merged."""
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    return {
        sheet.get("name", ""): posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
        for sheet in ElementTree.fromstring(parts[_WORKBOOK]).iterfind("{*}sheets/{*}sheet")
        for attribute, link in sheet.items()
        if attribute.endswith("}id") and link
    }


class _Workbook:
    def __init__(self, parts: dict[str, bytes], path: Path) -> None:
        self.parts, self.path = parts, path
        self.cells = self.characters = 0
        # Such a writer puts 0 for each result, and leaves the work to the next program.
        self.uncomputed = bool(re.search(rb'fullCalcOnLoad="(1|true)"', parts[_WORKBOOK]))
        # Packed anew, so that openpyxl sees only what was screened.
        self.file = io.BytesIO()
        with zipfile.ZipFile(self.file, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, part)

    def sheets(self) -> dict[str, str]:
        import openpyxl

        results: Any
        results, formulas = (
            openpyxl.load_workbook(self.file, read_only=True, data_only=flag, keep_links=False)
            for flag in (True, False)
        )
        texts, sources = {}, _sheet_sources(self.parts)
        for sheet, typed in zip(results.worksheets, formulas.worksheets, strict=True):
            xml = self.parts[sources[sheet.title]]
            rows = self._rows(sheet, self._formulas(typed) if re.search(rb"[<:]f[ >]", xml) else {})
            self._fill_merged(rows, xml)
            texts[sheet.title] = self._as_csv(rows)
        return texts

    def _count(self, cells: int, characters: int = 0) -> None:
        self.cells += cells
        self.characters += characters
        if self.cells > MAX_CELLS:
            raise KperpError(f"{self.path} spans more than the limit of {MAX_CELLS:,} cells")
        if self.characters > MAX_BYTES:
            raise KperpError(f"{self.path} has more text than the limit of {MAX_BYTES >> 20} MiB")

    def _numbered(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # some writers state a wrong size
        for n, cells in enumerate(sheet.iter_rows(), 1):
            self._count(len(cells) or 1)
            yield n, cells

    def _formulas(self, sheet: Any) -> dict[str, str]:
        counted = self.cells
        found = {
            cell.coordinate: str(cell.value)[:60]
            for _, cells in self._numbered(sheet)
            for cell in cells
            if cell.data_type == "f"
        }
        self.cells = counted  # they are read again for their results
        return found

    def _rows(self, sheet: Any, formulas: dict[str, str]) -> _Rows:
        rows = {}
        for n, cells in self._numbered(sheet):
            texts = [self._text(cell, formulas) for cell in cells]
            while texts and not texts[-1]:
                texts.pop()
            if texts:
                rows[n] = texts
        return rows

    def _text(self, cell: Any, formulas: dict[str, str]) -> str:
        value = cell.value
        formula = formulas.get(getattr(cell, "coordinate", ""))
        if formula and cell.data_type == "n" and (value is None or (self.uncomputed and not value)):
            return formula  # which is refused as a number, if its column is read
        if type(value) in (int, float):
            # A cell that shows 5% holds 0.05. A quoted or escaped % is only a label.
            percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
            return f"{100 * value:.15g}%" if percent else f"{value:.15g}"
        text = "" if value is None else str(value)
        self._count(0, len(text))
        return " ".join(text.splitlines()).strip()

    def _fill_merged(self, rows: _Rows, xml: bytes) -> None:
        """A cell merged downwards holds for each of its rows."""
        from openpyxl.utils import range_boundaries

        for span in re.findall(rb'mergeCell\s+ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"', xml):
            column, top, _, bottom = (end or 0 for end in range_boundaries(span.decode()))
            for text in rows.get(top, [])[column - 1 : column]:
                self._count(abs(bottom - top) * column, abs(bottom - top) * len(text))
                for row in (rows[n] for n in range(top + 1, bottom + 1) if n in rows):
                    row += [""] * (column - len(row))
                    row[column - 1] = text

    def _as_csv(self, rows: _Rows) -> str:
        width, text = max(map(len, rows.values()), default=0), io.StringIO()
        self._count(sum(width - len(row) for row in rows.values()))
        writer = csv.writer(text, lineterminator="\n")
        for n in range(1, max(rows, default=0) + 1):
            row = rows.get(n, [""])
            if len(row) == 1:  # a title, a comment, or a line of text that was pasted whole
                text.write(row[0] + "\n")
            else:
                writer.writerow(row + [""] * (width - len(row)))
        return text.getvalue()
