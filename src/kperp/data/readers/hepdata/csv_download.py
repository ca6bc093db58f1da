"""HEPData's CSV: `#:` lines about the table, then a block for each dependent variable."""

import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from kperp.data.readers.delimited import split_cells, split_lines
from kperp.data.readers.hepdata.listing import Listed, described, table_number
from kperp.data.readers.hepdata.qualifiers import meaning
from kperp.data.readers.numbers import Numbers, is_number
from kperp.data.readers.yaml_tables import named
from kperp.errors import KperpError
from kperp.io.text import excerpt

MAX_CELLS = 300_000

_SEPARATORS = ",;\t|"
# A spreadsheet may have quoted and padded any line.
_MARK = r"""[ \t,;]{0,20}["']?\ ?\#:[ \t]*+"""
_ABOUT = re.compile(
    _MARK + r"(?i:(table_doi|name|description|data_file|data_license|keyword [^:]{1,50})):(.*)"
)
_QUALIFIER = re.compile(_MARK)
_IDLE = re.compile(r"""[\s,;|"]*+(#(?![:A-Z#]).*)?""")


@dataclass
class _Block:
    where: str
    qualifiers: list[dict[str, Any]]
    headings: list[str]
    rows: list[list[Any]] = field(default_factory=list)


def is_csv_download(text: str) -> bool:
    """By a line about the table or, where those were removed, by a pair of bin edges."""
    head = text[:20_000]
    if any(map(_ABOUT.match, head.split("\n"))):
        return True
    return bool(re.search(r"""\] LOW"?[,;\t][^\n]{1,100}\] HIGH""", head)) and not re.search(
        r"(?i)sqrt\W?s\b[^\n]*\bvalue|\bvalue\b[^\n]*sqrt", head
    )


def listed_csv(text: str, name: str) -> Listed:
    """The table, which is parsed into the layout of HEPData's YAML when it is needed."""
    lines = split_lines(text, name)
    end = max((n for n, line in enumerate(lines, 1) if _ABOUT.match(line)), default=0)
    about: dict[str, str] = {}
    key = ""
    for line in lines[:end]:
        if found := _ABOUT.match(line):
            key, line = found[1].lower(), found[2]
        if (found and key in about and not key.startswith("keyword")) or (
            not found and _QUALIFIER.match(line)
        ):
            raise KperpError(f"{name}:{end}: a second table starts; keep one in each file")
        about[key] = (about.get(key, "")[:5000] + " " + line.strip(' \t",;|')).strip()
    keywords = [
        {"name": key.removeprefix("keyword "), "values": values.split(" | ")}
        for key, values in about.items()
        if key.startswith("keyword ") and values
    ]
    load = partial(_document, lines, end, name)
    entry = about | {"keywords": keywords}
    return described(name, load, entry, table_number(about.get("name", "")))


def _document(lines: list[str], start: int, name: str) -> dict[str, Any]:
    body = [(f"{name}:{n}", line) for n, line in enumerate(lines[start:], start + 1)]
    body = [(where, line) for where, line in body if not _IDLE.fullmatch(line)]
    tables = [_variables(block) for block in _blocks(body, name)]
    for block, (axes, _) in enumerate(tables, 1):
        if axes != tables[0][0]:
            raise KperpError(f"{name}: the bins of variable {block} are not those of the first")
    return {
        "independent_variables": tables[0][0] if tables else [],
        "dependent_variables": [variable for _, variable in tables],
    }


def _separator(lines: list[str]) -> str:
    """Labels hold commas and numbers may, but only the separator splits header and row alike."""

    def rank(separator: str) -> tuple[bool, int]:
        counts = [len(split_cells(line, separator) or []) for line in lines]
        return len(set(counts)) == 1 and counts[0] > 1, min(counts, default=0)

    return max(_SEPARATORS, key=rank)


def _blocks(body: list[tuple[str, str]], name: str) -> list[_Block]:
    plain = [line for _, line in body if not _QUALIFIER.match(line)]
    separator, parse = _separator(plain[:2]), Numbers()
    if sum(line.count(separator) + 1 for line in plain) > MAX_CELLS:
        raise KperpError(f"{name} has more than the limit of {MAX_CELLS:,} cells")
    blocks: list[_Block] = []
    qualifiers = []
    for where, line in body:
        if _QUALIFIER.match(line):
            qualifiers.append(_qualifier(line, separator, where, parse))
            continue
        if (cells := split_cells(line, separator)) is None:
            raise KperpError(f"{where}: a quotation mark is not closed")
        filled = [n for n, cell in enumerate(cells) if cell]
        if qualifiers or not blocks or _is_header(cells, blocks[0].headings):
            if not filled or all(is_number(cells[n].rstrip("%")) for n in filled):
                raise KperpError(f"{where}: numbers stand where the header should")
            blocks.append(_Block(where, qualifiers, cells[: filled[-1] + 1]))
            qualifiers = []
            continue
        width = len(blocks[-1].headings)
        if len(cells) < width or any(cells[width:]):
            raise KperpError(
                f"{where}: {len(cells)} cells, but the header has {width}: {excerpt(line)}"
            )
        blocks[-1].rows.append([_cell(cell, f"{where}: a cell", parse) for cell in cells[:width]])
    if qualifiers:
        raise KperpError(f"{name} is cut short: no table follows its last qualifiers")
    return blocks


def _is_header(cells: list[str], first: list[str]) -> bool:
    return cells[:1] == first[:1] and not any(map(is_number, cells))


def _cell(text: str, where: str, parse: Numbers) -> float | str:
    """What is not a number is left to the reader, which knows whether it needs one."""
    if not is_number(bare := text.removesuffix("%")):
        return text
    found = parse(bare, where)
    return found if bare == text else f"{found}%"


def _qualifier(line: str, separator: str, where: str, parse: Numbers) -> dict[str, Any]:
    """HEPData does not quote these lines, so a name or a value may hold the separator."""
    cells = split_cells(line, separator if separator in line else ",") or [line]
    while "#:" not in cells[0]:
        del cells[0]
    text = cells.pop(0).partition("#:")[2].strip()
    # Empty cells, or else the last one, end a name whose bracket is never closed.
    while any(cells[1:]) and cells[0] and sum(map(text.count, "([{")) > sum(map(text.count, ")]}")):
        text += "," + cells.pop(0)
    value = ",".join(filter(None, cells))
    return named(text) | {
        "value": parse(value, where) if "," in value and is_number(value) else value
    }


def _pairs(headings: list[str], one: str, other: str) -> dict[str, tuple[int, int]]:
    """The columns `<name> one` and `<name> other`, by name."""
    ends = [
        {
            heading[: -len(end)].strip(): n
            for n, heading in enumerate(headings)
            if heading.upper().endswith(end)
        }
        for end in (one, other)
    ]
    return {name: (n, ends[1][name]) for name, n in ends[0].items() if name in ends[1]}


def _variables(block: _Block) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The axes of a block, and its dependent variable."""
    headings = block.headings
    errors = _pairs(headings, "+", "-")
    sides = {n for pair in errors.values() for n in pair}
    for n, heading in enumerate(headings):
        if n not in sides and re.search(r"\s[-+]$", heading):
            raise KperpError(f"{block.where}: {excerpt(heading)} is repeated, or lacks a side")
    # Both axes of a matrix have one name, so edges that follow their centre go with that one.
    edges = {
        n: (n + 1, n + 2)
        for n, heading in enumerate(headings)
        if headings[n + 1 : n + 3] == [f"{heading} LOW", f"{heading} HIGH"]
    }
    for name, pair in _pairs(headings, " LOW", " HIGH").items():
        if pair not in edges.values():
            edges[headings.index(name) if name in headings else pair[0]] = pair
    taken = sides | {n for pair in edges.values() for n in pair} - set(edges)
    columns = [n for n, heading in enumerate(headings) if heading and n not in taken]
    free = [n for n in columns if n not in edges]
    if not free:
        raise KperpError(f"{block.where}: no column holds the measured values")
    measured = max(free, key=lambda n: (not meaning(named(headings[n])["name"]), n))
    axes = [_axis(block, n, edges.get(n)) for n in columns if n != measured]
    values = [
        {
            "value": row[measured],
            "errors": [
                {"label": label, "asymerror": {"plus": row[up], "minus": row[down]}}
                for label, (up, down) in errors.items()
                if (row[up], row[down]) != (0, 0)  # which stands for no such error
            ],
        }
        for row in block.rows
    ]
    header = named(headings[measured])
    return axes, {"header": header, "qualifiers": block.qualifiers, "values": values}


def _axis(block: _Block, column: int, edges: tuple[int, int] | None) -> dict[str, Any]:
    values = []
    for row in block.rows:
        place = {} if edges and column in edges else {"value": row[column]}
        if edges and row[edges[0]] != row[edges[1]]:
            place |= {"low": row[edges[0]], "high": row[edges[1]]}
        values.append(place)
    return {"header": named(re.sub("(?i) LOW$", "", block.headings[column])), "values": values}
