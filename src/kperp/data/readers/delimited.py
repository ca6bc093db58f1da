"""Split a text table into a header and rows, whatever its separator, titles and comments."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

from kperp.data.readers.numbers import is_number
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

MAX_LINES = 200_000
MAX_LINE_LENGTH = 10_000
MAX_TITLE_LINES = 1_000
MAX_TITLE_CHARACTERS = 200_000
MAX_COLUMNS = 500

_SEPARATORS = (",", ";", "\t", "|", " ")
# A spreadsheet's #N/A or #### is a broken cell: taken for a comment it would drop its row.
_HASH = r"#(?!N/A|NV\b|[A-Z/0]+[!?]|[^\s,;]{1,12}[!?][,;\t]|#+[,;\t]\s*[-+.0-9])"
# Possessive quantifiers (*+) keep these linear on a long run of spaces.
_COMMENT = re.compile(rf"""[\s,;]*+["']?\s*+(?:{_HASH}#*|%+|//|!)""")
# A header may start with an error in percent, such as JAM's %stat_u.
_PERCENT_COLUMN = re.compile(r"""(?i)[\s,;]*+["']?%(\w{1,40}_[uc]\b|stat|sys|err|unc|tot)""")
_TRAILING_COMMENT = re.compile(rf"(?:^|(?<=[\s0-9])){_HASH}")
_BLANK = re.compile(r"""[\s,;|"]*+|[\s,;|:+]*+[-=]{3}[-=\s,;|:+]*+""")
_UNIT_CELL = re.compile(r"(?i).*(ev|[fpn]b).*|[-1%]?|\[[-1%]?\]")
_WORD = re.compile(r'"[^"]*"|[^\s"]\S*+(?: ++(?:\[[^][]*\]|\([^()]*\)))?|\S+')


@dataclass(frozen=True)
class Heading:
    """A column's heading, as typed and as it is matched."""

    text: str
    key: str  # lower case, without punctuation or unit
    unit: str | None

    @classmethod
    def parse(cls, text: str) -> "Heading":
        """Split off a unit in brackets, and reduce the rest to a key."""
        plain = unicodedata.normalize("NFKC", text).replace("√", "sqrt").strip("' ")
        plain = re.sub(r"(?i)sqrt\(s\)", "sqrts", plain)
        found = re.fullmatch(r"([^[(]*)[\[(](.*)[\])]", plain)
        name, unit = (found[1], found[2].strip()) if found else (plain, None)
        return cls(text, re.sub(r"[\s_.{}$\\-]", "", name).lower(), unit or None)


class UnknownFormat(KperpError):
    """A file that is none of the tables that kperp knows."""

    def __init__(self, name: object, sign: str) -> None:
        super().__init__(
            f"{name}: {sign}, so it is in no format that kperp reads. These are the native table "
            "(a header that names qT, Q_low, Q_high, sqrt_s, y or xF, value, error), HEPData's "
            "YAML, CSV and JSON, and the tables of UVA, JAM, artemide and NangaParbat"
        )


def split_lines(text: str, name: str) -> list[str]:
    """The lines of a text table that is within the limits."""
    if text.count("\n") > MAX_LINES:
        raise KperpError(f"{name} has more than the limit of {MAX_LINES:,} lines")
    lines = text.split("\n")
    for n, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_LENGTH:
            raise KperpError(f"{name}:{n}: longer than the limit of {MAX_LINE_LENGTH:,} characters")
    return lines


class Sheet:
    """A table whose header is the line above the numbers that names the most of `keys`."""

    def __init__(self, text: str, name: str, keys: Collection[str]) -> None:
        self.name = name
        self._lines = split_lines(text, name)
        self.line, self.separator, self.headings = self._find_header(keys)
        self.preamble = self._lines[: self.line - 1]
        self.commented_rows: list[int] = []

    def _find_header(self, keys: Collection[str]) -> tuple[int, str, list[Heading]]:
        best: tuple[int, str, list[Heading]] | None = None
        best_score = (False, 2)
        title = "\n".join(self._lines[:MAX_TITLE_LINES])[:MAX_TITLE_CHARACTERS]
        for n, line in enumerate(self._lines[: title.count("\n") + 1], 1):
            # numpy.savetxt puts the header in a comment. A plain one is preferred.
            comment = None if _PERCENT_COLUMN.match(line) else _COMMENT.match(line)
            body = line[comment.end() :] if comment else line
            if not comment and best and best_score[1] >= 4 and _numbers_in(line)[0] >= 4:
                break
            if not comment and _looks_like_data(line):
                if best:
                    break
                raise UnknownFormat(f"{self.name}:{n}", "numbers come before any header we know")
            for separator in reversed(_SEPARATORS):  # on a tie the later wins
                cells = _without_comment(split_cells(body, separator) or [], 1)
                headings = [Heading.parse(cell) for cell in cells[:MAX_COLUMNS]]
                count = len({h.key for h in headings if h.key in keys})
                score = (not comment and count >= 4, count)
                if score >= best_score:
                    best, best_score = (n, separator, headings), score
        if best is None:
            raise UnknownFormat(self.name, "found no header that we know")
        n, separator, headings = best
        if separator == "\t" and "\t\t" in self._lines[n - 1].strip():
            return n, " ", [h for h in headings if h.text]  # tabs that only align
        while headings and not headings[-1].text:
            headings.pop()
        return best

    def rows(self) -> Iterator[tuple[str, list[str]]]:
        """("file:line", cells) of each row below the header, one cell for each heading."""
        width, keys = len(self.headings), [h.key for h in self.headings]
        lines = enumerate(self._lines[self.line :], self.line + 1)
        for n, line in lines:
            if _BLANK.fullmatch(line):
                continue
            if comment := _COMMENT.match(line):
                if _looks_like_data(line[comment.end() :]):
                    self.commented_rows.append(n)
                continue
            source, cells = f"{self.name}:{n}", split_cells(line, self.separator)
            if cells is None:  # a quoted cell may hold line breaks
                for _, more in islice(lines, 20):
                    line += "\n" + more
                    if (cells := split_cells(line, self.separator)) is not None:
                        break
            if cells is None or any(map(_looks_like_data, line.split("\n")[1:-1])):
                raise KperpError(f"{source}: a quotation mark is not closed")
            if self.separator == "\t" and (len(cells) < width or any(cells[width:])):
                cells = split_cells(line, " ") or []
            cells = _without_comment(cells, width - 1)
            if len(cells) < width or any(cells[width:]):
                raise KperpError(
                    f"{source}: {len(cells)} cells, but the header on line {self.line} has "
                    f"{width}: {excerpt(line)}; {self._remedy(len(cells) > width)}"
                )
            repeats_header = not any(map(is_number, cells)) and (
                [Heading.parse(cell) for cell in cells[:width]] == self.headings
            )
            if not repeats_header:
                # A first column without a name is the index that pandas and R write.
                for key, cell in islice(zip(keys, cells, strict=False), 1, None):
                    if cell and not key:
                        raise KperpError(f"{source}: {excerpt(cell)} is in a column with no name")
                yield source, cells[:width]

    def note_comments(self, table: Table) -> None:
        """Once the rows are read, say which were commented out."""
        if lines := self.commented_rows:
            shown = ", ".join(map(str, lines[:10])) + (", …" if lines[10:] else "")
            table.note(f"rows that are commented out are not read: line {shown}")

    def note_unused(self, used: Collection[int], idle: Collection[str], table: Table) -> None:
        """Say which columns are not read, but for the `idle` keys, which follow from others."""
        unused = [h for n, h in enumerate(self.headings) if n not in used and h.key not in idle]
        if shown := [excerpt(heading.text) for heading in unused if heading.key]:
            table.note(f"these columns are not used: {', '.join(shown)}")

    def _remedy(self, too_many: bool) -> str:
        if too_many and self.separator == ",":
            return "with decimal commas, separate the cells by semicolons"
        return "give every cell, or start a comment with #"


def split_cells(line: str, separator: str) -> list[str] | None:
    """The cells of a line; None if a quotation is left open."""
    if separator == " ":
        return [word.strip('"').strip() for word in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return None
    return None if cells and cells[-1].endswith("\n") else [cell.strip() for cell in cells]


def units_in_row(cells: list[str], columns: Collection[int]) -> list[str | None]:
    """The unit of each cell, if the row gives nothing but units in these columns."""
    are_units = all(_UNIT_CELL.fullmatch(cells[index]) for index in columns)
    if not are_units or not re.search("[a-zA-Z]", "".join(cells)):
        return []
    bare = [re.sub(r"^[\[(](.*)[\])]$", r"\1", cell) for cell in cells]
    return [None if unit in ("", "-", "1") else unit for unit in bare]


def _without_comment(cells: list[str], start: int) -> list[str]:
    for i in range(start, len(cells)):
        if found := _TRAILING_COMMENT.search(cells[i]):
            kept = cells[i][: found.start()].strip()
            return [*cells[:i], kept] if kept else cells[:i]
    return cells


def _numbers_in(line: str) -> tuple[int, int]:
    """How many of a line's first words are numbers, and how many are not."""
    words = [word for word in re.split(r"""[\s,;|"']+""", line, maxsplit=50)[:50] if word]
    numbers = sum(map(is_number, words))
    return numbers, len(words) - numbers


def _looks_like_data(line: str) -> bool:
    numbers, others = _numbers_in(line)
    return numbers >= 5 and numbers > others
