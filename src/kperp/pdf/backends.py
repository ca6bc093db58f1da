"""Evaluate a set's members with LHAPDF where it imports, and otherwise with NeoPDF.

Both run in a child process, on a staged copy of the set. NeoPDF aborts the whole interpreter on a
file that it cannot parse, and LHAPDF finds and caches sets by name, so it could read another copy.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.pdf import reader
from kperp.pdf.info import Metadata, SetInfo
from kperp.pdf.locate import listed_path
from kperp.pdf.table import PIDS

# NeoPDF's names for LHAPDF's. It has none that is cubic in x and Q² themselves.
_INTERPOLATORS = {"linear": "Bilinear", "log": "LogBilinear"}
_ROUNDED = 1e-4


def evaluate(
    info: SetInfo, x: Array, Q: Array, pids: tuple[int, ...] = PIDS
) -> tuple[Array, Array]:
    """x·f of shape (members, pids, x, Q), and α_s(Q) of member 0 (NaN where it is unknown)."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        _stage(info, scratch)
        request: dict[str, Any] = {
            "pids": pids,
            "x": x,
            "Q": Q,
            "coupling_Q": _onto_alpha_s(Q, info.metadata),
        }
        np.savez(scratch / "request.npz", members=len(info.files), **request)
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


def _onto_alpha_s(Q: Array, metadata: Metadata) -> Array:
    """Scales that miss the table of α_s by rounding alone move to its ends, as NeoPDF needs."""
    if not metadata.tabulates_alpha_s:
        return Q
    inside = np.clip(Q, metadata.AlphaS_Qs[0], metadata.AlphaS_Qs[-1])
    return np.where(np.abs(inside / Q - 1) < _ROUNDED, inside, Q)


def _stage(info: SetInfo, scratch: Path) -> None:
    """Link the set's files. The child adds the plain copies of the members, one at a time."""
    original, plain = scratch / reader.ORIGINAL, scratch / reader.PLAIN
    original.mkdir()
    plain.mkdir()
    for member, path in enumerate(info.files):
        (original / f"{original.name}_{member:04d}.dat").symlink_to(path.resolve())
    (original / f"{original.name}.info").symlink_to(info.path.resolve())
    (plain / f"{plain.name}.info").write_text(_plain_info(info.metadata))


def _plain_info(metadata: Metadata) -> str:
    """NeoPDF demands keys and types that LHAPDF does not, so it gets just what it needs."""
    keys = metadata.model_dump(include={"NumMembers", "XMin", "XMax", "QMin", "QMax", "Flavors"})
    known = metadata.tabulates_alpha_s
    keys |= {
        "SetDesc": "",
        "SetIndex": 0,
        "Format": "lhagrid1",
        "InterpolatorType": _INTERPOLATORS.get(metadata.Interpolator.lower(), "LogBicubic"),
        "AlphaS_Type": "ipol",
        # Without a table any will do, since the result is discarded.
        "AlphaS_Qs": metadata.AlphaS_Qs if known else [1.0, 1e1, 1e2, 1e3],
        "AlphaS_Vals": metadata.AlphaS_Vals if known else [1.0] * 4,
    }
    return yaml.safe_dump(keys)


def _run_reader(info: SetInfo, scratch: Path) -> None:
    # LHAPDF still needs the user's own path, which may be where its lhapdf.conf is.
    sets = filter(None, [str(scratch), listed_path()])
    environment = os.environ | {
        "LHAPDF_DATA_PATH": os.pathsep.join(sets),
        "PYTHONPATH": os.pathsep.join(sys.path),
        "RUST_BACKTRACE": "0",
    }
    command = [sys.executable, "-m", reader.__name__, str(scratch)]
    done = subprocess.run(command, env=environment, capture_output=True, errors="replace")
    if (refusal := scratch / "refusal").exists():
        raise KperpError(json.loads(refusal.read_bytes()))
    if done.returncode:
        marker = scratch / "member"
        culprit = info.files[int(marker.read_text() or 0)] if marker.exists() else info.path
        said = [line for line in done.stderr.splitlines() if line and not line.startswith("note:")]
        cause = said[-1][:300] if said else f"the reader ended with code {done.returncode}"
        raise KperpError(f"cannot read {culprit}: {cause}")
