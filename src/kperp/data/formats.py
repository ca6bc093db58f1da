"""Read the table of a `datasets` entry."""

import csv

from kperp.data.entry import Dataset
from kperp.data.table import Row, Table
from kperp.text import read_text


def read_table(dataset: Dataset) -> Table:
    lines = read_text(dataset.location).splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return Table(
        [
            Row(f"{dataset.location}:{n}", **{key: float(cell) for key, cell in row.items()})
            for n, row in enumerate(rows, 2)
        ]
    )
