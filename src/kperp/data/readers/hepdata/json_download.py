"""HEPData's JSON of a table, which is laid out as its web page shows it: row by row."""

from functools import partial
from typing import Any

from pydantic import Field

from kperp.data.readers.hepdata.listing import Listed, described, table_number
from kperp.data.readers.yaml_tables import Cell, Error, Part, Point, named
from kperp.errors import KperpError

MAX_VARIABLES = 500


class _Heading(Part):
    name: str
    colspan: int = Field(default=1, ge=1)


class _Qualifier(Part):
    type: str | None = None
    value: Cell = None
    group: int | None = None
    colspan: int = 1


class _Error(Error):
    hide: bool = False  # a stand-in, where a point has no error


class _Value(Part):
    value: Cell = None
    errors: list[_Error] = []
    group: int | None = None


class _Row(Part):
    x: list[Point]
    y: list[_Value]


class _Page(Part):
    headers: list[_Heading]
    qualifiers: dict[str, list[_Qualifier]] = {}
    values: list[_Row]
    x_count: int | None = Field(default=None, ge=0)


def is_json_download(document: Any) -> bool:
    """Whether this is a table as HEPData's website serves it in JSON."""
    return isinstance(document, dict) and {"headers", "values"} <= document.keys()


def listed_json(document: dict[str, Any], name: str) -> Listed:
    """The table, which is turned into the layout of HEPData's YAML when it is needed."""
    keywords = document.get("keywords")
    entry = {
        "table_doi": document.get("doi") or "",
        "name": document.get("name") or "",
        "description": document.get("description", ""),
        "keywords": [
            {"name": key, "values": values}
            for key, values in (keywords if isinstance(keywords, dict) else {}).items()
        ],
    }
    number = table_number(str(document.get("name")))
    return described(name, partial(_document, document, name), entry, number)


def _document(document: dict[str, Any], name: str) -> dict[str, Any]:
    page = _Page.parse(document, name)
    if sum(heading.colspan for heading in page.headers) > MAX_VARIABLES:
        raise KperpError(f"{name} has more than the limit of {MAX_VARIABLES} variables")
    headers = [named(heading.name) for heading in page.headers for _ in range(heading.colspan)]
    count = len(page.values[0].x) if page.values else page.x_count or 0
    for n, row in enumerate(page.values, 1):
        groups = [point.group in (None, k) for k, point in enumerate(row.y)]
        if (len(row.x), len(row.y)) != (count, len(headers) - count) or not all(groups):
            raise KperpError(f"{name}: row {n} does not have one cell for each of the headers")
    return {
        "independent_variables": [
            {"header": header, "values": [row.x[k] for row in page.values]}
            for k, header in enumerate(headers[:count])
        ],
        "dependent_variables": [
            {
                "header": header,
                "qualifiers": _qualifiers(page, k),
                "values": [_point(row.y[k]) for row in page.values],
            }
            for k, header in enumerate(headers[count:])
        ],
    }


def _qualifiers(page: _Page, variable: int) -> list[dict[str, Any]]:
    """Neighbours with the same qualifier share one cell, which starts at `group`."""
    found = []
    for key, cells in page.qualifiers.items():
        end = 0
        for cell in cells:
            start = end if cell.group is None else cell.group
            if start <= variable < (end := start + cell.colspan):
                found.append({"name": key if cell.type is None else cell.type, "value": cell.value})
    return found


def _point(cell: _Value) -> dict[str, Any]:
    return {"value": cell.value, "errors": [error for error in cell.errors if not error.hide]}
