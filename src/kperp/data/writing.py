"""Write a table in the native format."""

import math
import re
import textwrap

from kperp.data.readers.columns import STAMP, VERSION
from kperp.data.table import Table
from kperp.io.text import csv_safe

_COLUMNS = ("qT", "Q_low", "Q_high", "sqrt_s", "y", "xF", "xF_low", "xF_high", "value", "error")


def native_text(table: Table, origin: str, warnings: list[str]) -> str:
    """The table as CSV, below comments on where it came from and what was done to it."""
    comments = [
        f"{STAMP} {VERSION}",
        "E d³σ/d³q per nucleon in pb/GeV², integrated over the mass bin; qT, Q and sqrt_s in GeV",
        f"Written by `kperp import` from {origin}",
        *(f"Cite: {citation}" for citation in table.citations),
        *(f"Stated {key}: {stated:.6g}" for key, stated in table.stated.items()),
        *(f"Note: {note}" for note in table.notes),
        *(f"Warning: {warning}" for warning in warnings),
    ]
    rows = [vars(row) for row in table.rows]
    used = [name for name in _COLUMNS if not all(math.isnan(row[name]) for row in rows)]
    lines = [line for comment in comments for line in _comment(comment)]
    lines.append(",".join(used))
    for row in rows:
        lines.append(",".join("" if math.isnan(row[n]) else f"{row[n]:.12g}" for n in used))
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    text = "".join(c if c.isprintable() else " " for c in text[:2000]).replace('"', "'")
    # A spreadsheet splits comments into cells too, and they quote users' text.
    text = "".join(csv_safe(cell) for cell in re.split("(?<=[,;])", text))
    wrapped = textwrap.wrap(text, 98, subsequent_indent="  ", break_on_hyphens=False)
    return [f"# {line}" for line in wrapped]
