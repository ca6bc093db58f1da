"""Write the built-in tables that need more than `kperp import` gives.

Usage: supplemented_tables.py RECORDS ARTEMIDE SUPPLEMENTS OUTPUT. data/README.md says what
the first three folders hold.
"""

import sys
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from kperp.arrays import Array
from kperp.config.datasets import BUILT_IN, Dataset
from kperp.data.readers.formats import read_table
from kperp.data.table import Row, Table
from kperp.data.writing import native_text
from kperp.io.files import write_text

_ATLAS_RECORD = "HEPData-ins1408516-v1-yaml"


def triangular_sources(sources: Array) -> Array:
    """The lower-triangular L with L Lᵀ = S Sᵀ, for S of shape (bins, sources).

    The first n bins feel only the first n columns of L. So, whatever the qT cut, a fit has one
    nuisance for each fitted bin and their exact covariance, and the other bins play no part.
    """
    lower = np.linalg.qr(sources.T).R.T
    return np.asarray(lower * np.where(np.diag(lower) < 0, -1, 1))


def _archive_file(row: Row) -> str:
    return f"m{row.Q_low:g}{row.Q_high:g}_y{10 * row.y_low:02.0f}{10 * row.y_high:02.0f}.dat"


def _with_archived_errors(spectrum: list[Row], file: Path) -> list[Row]:
    """A spectrum of the record, with the unrounded numbers and the sources of its `tab.dat`.

    Below three lines of header each bin has two: its centre, value and absolute errors, and then
    its sources in percent.
    """
    lines = file.read_text("utf-8").splitlines()[3:]
    centre, value, statistical, uncorrelated = np.loadtxt(lines[::2], usecols=(0, 3, 4, 5)).T
    recorded = np.array([(row.qT, row.value) for row in spectrum])
    if not np.allclose(np.c_[centre, value], recorded, rtol=1e-3, atol=0):
        raise SystemExit(f"{file} does not hold the bins and values of the record")
    error = np.hypot(statistical, uncorrelated)
    sources = triangular_sources(np.loadtxt(lines[1::2]) * value[:, None] / 100)
    return [
        replace(
            row,
            value=float(value[n]),
            error=float(f"{error[n]:.5g}"),
            corr={f"sys{j + 1}": float(f"{sources[n, j]:.5g}") for j in range(n + 1)},
        )
        for n, row in enumerate(spectrum)
    ]


def atlas_8tev(record: Path, archive: Path) -> Table:
    """The record's spectra, with the correlations that its attached archive gives."""
    table = read_table(Dataset(name="record", file=record))
    table.rows = [
        row
        for name, spectrum in groupby(table.rows, _archive_file)
        for row in _with_archived_errors(list(spectrum), archive / name)
    ]
    table.citations.append(
        "the record's Born-level tab.dat files, as NNPDF/nnpdf e6c72e554 has them"
    )
    table.notes = [
        "values and errors are those of the tab.dat files, which the record rounds",
        "the statistical and the uncorrelated systematic error are added in quadrature",
        "the 99 correlated sources of each spectrum are rotated into one for each bin, with the "
        "same covariance; they act within a spectrum, so the entry needs corr_by_panel",
    ]
    return table


def lhcb_13tev(file: Path) -> Table:
    """artemide's copy, with the systematic error correlated, as the paper's matrix implies."""
    roles = {"Corr.Err.0": "norm", "Uncorr.Err.1": "correlated"}
    table = read_table(Dataset.model_validate({"name": "copy", "file": file, "errors": roles}))
    table.rows = [replace(row, corr={"sys": sum(row.corr.values())}) for row in table.rows]
    table.note("'Uncorr.Err.1' is the systematic error, here called corr_sys")
    return table


def star_510(file: Path) -> Table:
    """STAR's published spectrum, with its source and its normalisation error."""
    table = read_table(Dataset(name="published", file=file))
    table.citations += [
        "STAR Collaboration, arXiv:2308.15496 (HEPData ins2692202)",
        "the copy in VladimirovAlexey/Cerynia e3e66e7, which was not compared with the record",
    ]
    table.stated["norm"] = BUILT_IN["STAR_510"]["norm"]
    return table


def main(records: Path, artemide: Path, supplements: Path, output: Path) -> None:
    """Write `ATLAS_8TeV.csv`, `LHCb_13TeV.csv` and `STAR_510.csv` into `output`."""
    atlas = atlas_8tev(records / _ATLAS_RECORD, supplements / "ATLAS_8TeV_sources")
    write_text(output / "ATLAS_8TeV.csv", native_text(atlas, _ATLAS_RECORD, []))
    lhcb = lhcb_13tev(artemide / "LHCb13.csv")
    write_text(output / "LHCb_13TeV.csv", native_text(lhcb, "LHCb13.csv", []))
    star = star_510(supplements / "STAR_510.csv")
    write_text(output / "STAR_510.csv", native_text(star, "STAR_510.csv", []))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
