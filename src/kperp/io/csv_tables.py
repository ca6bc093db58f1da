"""Result tables as CSV."""

from pathlib import Path

import pandas as pd

from kperp.io.files import write_text
from kperp.io.provenance import FORMAT_VERSION
from kperp.io.text import csv_safe


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """The version is a column, so that any reader opens the file without options."""
    safe = table.assign(format_version=FORMAT_VERSION)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = [csv_safe(cell) if isinstance(cell, str) else cell for cell in safe[name]]
    write_text(path, safe.to_csv(index=False, float_format="%.7g", lineterminator="\n"))
