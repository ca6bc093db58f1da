"""The two formats that are a folder of text files: lhagrid_tmd1 and TMDlib's YAML."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.export.knots import Knots
from kperp.export.members import PIDS
from kperp.export.metadata import as_yaml
from kperp.files import write_text

Members = Iterable[tuple[int, Array]]

# YAML 1.1 takes a number for a string unless it has a point and a signed exponent.
_NUMBER = "%.4e"
# C++ parsers refuse subnormal numbers.
_NEGLIGIBLE = 1e-30


def write_lhagrid(info: Path, entries: dict[str, Any], knots: Knots, members: Members) -> None:
    """Rows of k²·F for each flavour; x varies slowest, then k, then Q."""
    axes = (knots.x.tolist(), knots.transverse.tolist(), knots.Q.tolist(), PIDS)
    lines = "".join(" ".join(map(str, axis)) + "\n" for axis in axes)
    rows = (" ".join([_NUMBER] * len(PIDS)) + "\n") * (knots.x.size * knots.k.size)
    own = {"Format": "lhagrid_tmd1", "StoredQuantity": "kT^2 F"}
    with _replacing(info.parent) as folder:
        for index, values in members:
            header = as_yaml({"PdfType": "replica" if index else "central", **own})
            table = _filled(rows, (values * knots.k**2).transpose(1, 3, 2, 0))
            write_text(folder / f"{info.stem}_{index:04d}.dat", f"{header}---\n{lines}{table}")
        write_text(folder / info.name, as_yaml(entries | own))


def write_tmdlib(info: Path, entries: dict[str, Any], knots: Knots, members: Members) -> None:
    """TMDs[pid][Q][x][k/Q] holds F."""
    axes = {"Qg": knots.Q.tolist(), "xg": knots.x.tolist(), "qToQg": knots.transverse.tolist()}
    block = _NUMBER
    for size, gap in ((len(knots.transverse), ", "), (len(knots.x), ",\n    ")):
        block = f"[{gap.join([block] * size)}]"
    block = ",\n   ".join([block] * len(knots.Q))
    # Published sets all have five flavours, and a reader may look each of them up.
    blocks = dict.fromkeys((-5, -4, 4, 5), block.replace(_NUMBER, "0")) | dict.fromkeys(PIDS, block)
    body = as_yaml(axes) + "TMDs:\n"
    body += "".join(f"  {pid}: [{blocks[pid]}]\n" for pid in sorted(blocks))
    # The names by which MAP's and artemide's grids declare this layout.
    own = {
        "Format": "TMDlib2",
        "TMDScheme": "Pavia TMDs",
        "TMDType": "pdf",
        "ErrorType": "Monte Carlo",
        "FlavorScheme": "LHAPDF style",
        "Flavors": sorted(blocks),
        "NumFlavors": 5,
        "HeavyFlavors": "Charm and bottom are not fitted, and hold zeros.",
        "CollDistMember": 0,
        "Regularisation": "none",
        "StoredQuantity": "F",
    }
    with _replacing(info.parent) as folder:
        for index, values in members:
            text = _filled(body, values.swapaxes(1, 2))
            write_text(folder / f"{info.stem}_{index:04d}.yaml", text)
        write_text(folder / info.name, as_yaml(entries | own))


def _filled(template: str, values: Array) -> str:
    flat = np.where(np.abs(values) < _NEGLIGIBLE, 0.0, values).ravel()
    return (template % tuple(flat.tolist())).replace(_NUMBER % 0, "0")


@contextmanager
def _replacing(folder: Path) -> Iterator[Path]:
    """A scratch folder that replaces `folder` once whole, so members of two fits never mix."""
    scratch, old = (folder.with_name(f".{role}.{folder.name}") for role in ("partial", "old"))
    try:
        for leftover in (scratch, old):
            shutil.rmtree(leftover, ignore_errors=True)
        scratch.mkdir(parents=True)
        yield scratch
        if folder.exists():
            folder.rename(old)
        scratch.rename(folder)
    except OSError as error:
        raise KperpError(f"cannot write {folder}: {error.strerror or error}") from error
    finally:
        for leftover in (scratch, old):
            shutil.rmtree(leftover, ignore_errors=True)
