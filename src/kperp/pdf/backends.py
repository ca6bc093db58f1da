"""Evaluate a set's members with LHAPDF where it imports, and otherwise with NeoPDF.

Both run in a child process, on links to the set's files. NeoPDF aborts the whole interpreter on a
file that it cannot parse, and LHAPDF finds and caches sets by name, so it could read another copy.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.pdf import reader
from kperp.pdf.info import Metadata, SetInfo
from kperp.pdf.table import PIDS


def evaluate(
    info: SetInfo, x: Array, Q: Array, pids: tuple[int, ...] = PIDS
) -> tuple[Array, Array]:
    """x·f of shape (members, pids, x, Q), and α_s(Q) of member 0 (NaN where it is unknown)."""
    for path in info.files:
        _check_whole(path)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        _stage(info, scratch / reader.ORIGINAL).symlink_to(info.path.resolve())
        _stage(info, scratch / reader.PLAIN).write_text(_plain_info(info.metadata))
        np.savez(scratch / "request.npz", members=len(info.files), pids=pids, x=x, Q=Q)
        _run_reader(info, scratch)
        with np.load(scratch / "answer.npz") as answer:
            values, couplings, backend = answer["values"], answer["couplings"], answer["backend"]
    for path, member in zip(info.files, values, strict=True):
        if not np.isfinite(member).all():
            raise KperpError(f"{path} holds values that are not finite")
    for pid, central in zip(pids, values[0], strict=True):
        if not central.any():
            raise KperpError(f"{info.files[0]} lacks parton {pid}; all of {list(pids)} are needed")
    # NeoPDF's α_s differs from LHAPDF's by several percent unless the set tabulates it.
    if backend == "neopdf" and not info.metadata.tabulates_alpha_s:
        couplings = np.full(len(Q), np.nan)
    return values, couplings


def _check_whole(path: Path) -> None:
    try:
        whole = path.read_bytes().rstrip().endswith(b"---")
    except OSError as error:
        raise KperpError(f"cannot read {path}: {error.strerror}") from error
    if not whole:
        raise KperpError(f"{path} is cut short (no closing ---); copy or download the set again")


def _stage(info: SetInfo, folder: Path) -> Path:
    """Link the members into `folder`, and return where its .info file belongs."""
    folder.mkdir()
    for member, path in enumerate(info.files):
        (folder / f"{folder.name}_{member:04d}.dat").symlink_to(path.resolve())
    return folder / f"{folder.name}.info"


def _plain_info(metadata: Metadata) -> str:
    """NeoPDF demands keys and types that LHAPDF does not, so it gets just what it needs."""
    keys = metadata.model_dump(include={"NumMembers", "XMin", "XMax", "QMin", "QMax", "Flavors"})
    known = metadata.tabulates_alpha_s
    keys |= {
        "SetDesc": "",
        "SetIndex": 0,
        "Format": "lhagrid1",
        "AlphaS_Type": "ipol",
        # Without a table any will do, since the result is discarded.
        "AlphaS_Qs": metadata.AlphaS_Qs if known else [1.0, 1e1, 1e2, 1e3],
        "AlphaS_Vals": metadata.AlphaS_Vals if known else [1.0] * 4,
    }
    return yaml.safe_dump(keys)


def _run_reader(info: SetInfo, scratch: Path) -> None:
    # LHAPDF still needs the user's own path, which may be where its lhapdf.conf is.
    sets = filter(None, [str(scratch), os.environ.get("LHAPDF_DATA_PATH")])
    environment = os.environ | {
        "LHAPDF_DATA_PATH": os.pathsep.join(sets),
        "PYTHONPATH": os.pathsep.join(sys.path),
        "RUST_BACKTRACE": "0",
    }
    command = [sys.executable, "-m", reader.__name__, str(scratch)]
    done = subprocess.run(command, env=environment, capture_output=True, errors="replace")
    if done.returncode:
        marker = scratch / "member"
        culprit = info.files[int(marker.read_text() or 0)] if marker.exists() else info.path
        said = [line for line in done.stderr.splitlines() if line and not line.startswith("note:")]
        cause = said[-1][:300] if said else f"the reader ended with code {done.returncode}"
        raise KperpError(f"cannot read {culprit}: {cause}")
