"""Write the built-in tables of SIDIS multiplicities, with their sources.

Usage: multiplicity_tables.py FOLDER OUTPUT. data/README.md says what FOLDER holds.
"""

import sys
from dataclasses import replace
from pathlib import Path

from kperp.config.datasets import Dataset
from kperp.config.physics import TheorySettings
from kperp.data.writing import native_text
from kperp.io.files import write_text
from kperp.theory.points import read
from kperp.theory.setup import setup

_CITATIONS = {
    "HERMES": "HERMES, A. Airapetian et al., Phys. Rev. D 87 (2013) 074029, arXiv:1212.5407",
    "COMPASS": "COMPASS Collaboration, arXiv:1709.07374, doi:10.17182/hepdata.83542.v1",
}


def main(folder: Path, output: Path) -> None:
    """Write `HERMES.csv` and `COMPASS.csv` into `output`."""
    for name, citation in _CITATIONS.items():
        source = folder / f"{name.lower()}.csv"
        table, _ = read(Dataset(name=name, file=source), setup(TheorySettings(order="N3LL")))
        table.rows = [replace(row, error=float(f"{row.error:.6g}")) for row in table.rows]
        table.citations.append(citation)
        write_text(output / f"{name}.csv", native_text(table, source.name, []))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
