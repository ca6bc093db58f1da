"""Evaluate a set's members with LHAPDF where it imports, and otherwise with NeoPDF."""

import importlib
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.pdf.info import SetInfo
from kperp.pdf.table import PIDS


def evaluate(info: SetInfo, x: Array, Q: Array) -> tuple[Array, Array]:
    """x·f of shape (members, PIDS, x, Q), and α_s(Q) of member 0."""
    lhapdf = _import_lhapdf()
    values = np.empty((len(info.files), len(PIDS), len(x), len(Q)))
    with _staged(info) as folder:
        for member, path in enumerate(info.files):
            with _reading(path):
                if lhapdf:
                    pdf, values[member] = _from_lhapdf(lhapdf, folder, member, x, Q)
                else:
                    pdf, values[member] = _from_neopdf(folder, member, x, Q)
                if member == 0:
                    couplings = np.array([pdf.alphasQ(scale) for scale in Q])
            if not np.isfinite(values[member]).all():
                raise KperpError(f"{path} holds values that are not finite")
    if not np.all(np.isfinite(couplings) & (couplings > 0)):
        raise KperpError(f"{info.path} gives no usable α_s between {Q[0]:g} and {Q[-1]:g} GeV")
    return values, couplings


def _import_lhapdf() -> Any:
    try:
        module = importlib.import_module("lhapdf")
    except ImportError:
        return None
    # A folder named lhapdf in the working directory imports too.
    return module if hasattr(module, "mkPDF") else None


def _from_lhapdf(lhapdf: Any, folder: Path, member: int, x: Array, Q: Array) -> tuple[Any, Array]:
    paths, verbosity = lhapdf.paths(), lhapdf.verbosity()
    try:
        lhapdf.setVerbosity(0)
        lhapdf.pathsPrepend(str(folder.parent))
        pdf = lhapdf.mkPDF(folder.name, member)
    finally:
        lhapdf.setPaths(paths)
        lhapdf.setVerbosity(verbosity)
    xs, Qs = (grid.ravel().tolist() for grid in np.meshgrid(x, Q, indexing="ij"))
    return pdf, np.reshape([pdf.xfxQ(pid, xs, Qs) for pid in PIDS], (-1, len(x), len(Q)))


def _from_neopdf(folder: Path, member: int, x: Array, Q: Array) -> tuple[Any, Array]:
    from neopdf.pdf import PDF

    # Given a file rather than a name, NeoPDF never tries a download.
    pdf = PDF.mkPDF_lhapdf_file(str(folder / f"{folder.name}_{member:04d}.dat"))
    return pdf, pdf.xfxQ2s(list(PIDS), x.tolist(), (Q**2).tolist()).reshape(-1, len(x), len(Q))


@contextmanager
def _staged(info: SetInfo) -> Iterator[Path]:
    """Link the set into a scratch folder under a name of its own.

    LHAPDF finds sets by name and caches them by name, so it could otherwise read another copy.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / f"set{uuid.uuid4().hex}"
        folder.mkdir()
        (folder / f"{folder.name}.info").symlink_to(info.path.resolve())
        for member, path in enumerate(info.files):
            (folder / f"{folder.name}_{member:04d}.dat").symlink_to(path.resolve())
        yield folder


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        if not path.read_bytes().rstrip().endswith(b"---"):
            raise ValueError("it is cut short (no closing ---); copy or download the set again")
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # NeoPDF's Rust panics do not derive from Exception
        raise KperpError(f"cannot read {path}: {error}") from error
