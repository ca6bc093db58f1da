"""The child process of `backends`: evaluate a staged set with LHAPDF, or else with NeoPDF.

It reads `request.npz` in the folder it is given, and writes `answer.npz` or `refusal` there. The
file `member` names the member in hand, so that the parent can tell which one killed it.
"""

import importlib
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.pdf.members import Subgrid, plain_text, read_member

# The staged copies of the set: its own files, and ones that NeoPDF is sure to take.
ORIGINAL, PLAIN = "original", "plain"


def main(scratch: Path) -> None:
    """Evaluate the set in `scratch` at the nodes of its request.npz."""
    with np.load(scratch / "request.npz") as request:
        members, pids, x, Q = (request[key].tolist() for key in ("members", "pids", "x", "Q"))
        coupling_Q = request["coupling_Q"].tolist()
    lhapdf = _import_lhapdf()
    values = np.zeros((members, len(pids), len(x), len(Q)))
    for member in range(members):
        (scratch / "member").write_text(str(member))
        subgrids = read_member((scratch / ORIGINAL / f"{ORIGINAL}_{member:04d}.dat").readlink())
        if lhapdf:
            pdf = lhapdf.mkPDF(ORIGINAL, member)
        else:
            pdf = _with_neopdf(subgrids, scratch / PLAIN / f"{PLAIN}_{member:04d}.dat")
        for index, pid in enumerate(pids):
            values[member, index].flat = (_from_lhapdf if lhapdf else _from_neopdf)(pdf, pid, x, Q)
        if member == 0:
            couplings = [pdf.alphasQ(scale) for scale in coupling_Q]
    backend = "lhapdf" if lhapdf else "neopdf"
    np.savez(scratch / "answer.npz", values=values, couplings=couplings, backend=backend)


def _import_lhapdf() -> Any:
    try:
        module = importlib.import_module("lhapdf")
    except ImportError:
        return None
    # A folder named lhapdf on the path imports too.
    return module if hasattr(module, "mkPDF") else None


def _with_neopdf(subgrids: list[Subgrid], file: Path) -> Any:
    file.write_text(plain_text(subgrids))
    # Given a file rather than a name, NeoPDF never tries a download.
    pdf = importlib.import_module("neopdf.pdf").PDF.mkPDF_lhapdf_file(str(file))
    file.unlink()
    return pdf


def _from_lhapdf(pdf: Any, pid: int, x: list[float], Q: list[float]) -> Array:
    return np.array(pdf.xfxQ(pid, np.repeat(x, len(Q)).tolist(), Q * len(x)))


def _from_neopdf(pdf: Any, pid: int, x: list[float], Q: list[float]) -> Array:
    if pid not in pdf.pids():
        return np.zeros(1)  # as LHAPDF does
    return pdf.xfxQ2s([pid], x, [scale**2 for scale in Q])


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except KperpError as error:
        Path(sys.argv[1], "refusal").write_text(json.dumps(str(error)))
