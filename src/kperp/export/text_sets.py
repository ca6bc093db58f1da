"""The two formats that are a folder of text files: lhagrid_tmd1 and TMDlib's YAML."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from kperp.arrays import Array
from kperp.export.members import Member
from kperp.export.metadata import as_yaml
from kperp.export.number_text import Style, rows
from kperp.io.files import atomic, atomic_folder, write_text

_log = logging.getLogger(__name__)
# Published TMDlib sets all have five flavours, and a reader may look each of them up.
_TMDLIB_PIDS = [-5, -4, -3, -2, -1, 1, 2, 3, 4, 5]


def write_lhagrid(
    info: Path, entries: dict[str, Any], members: Iterable[Member], compact: bool
) -> None:
    """Rows of k²·F for each flavour; x varies slowest, then k, then Q."""
    pids, style = entries["Flavors"], _style(compact, yaml=False)
    own = {"Format": "lhagrid_tmd1", "StoredQuantity": "kT^2 F"}
    with atomic_folder(info.parent) as folder:
        for number, [(knots, values)] in members:
            header = as_yaml({"PdfType": "replica" if number else "central", **own}) + "---\n"
            axes = (knots.x.tolist(), knots.transverse.tolist(), knots.Q.tolist(), pids)
            header += "".join(" ".join(map(str, axis)) + "\n" for axis in axes)
            with atomic(folder / f"{info.stem}_{number:04d}.dat") as path, path.open("wb") as file:
                file.write(header.encode())
                for at_one_x in values.swapaxes(0, 1):
                    file.write(rows((at_one_x * knots.k**2).T.reshape(-1, len(pids)), style))
        # The files hold k²·F on knots in ln k, so no grid can reach k = 0.
        caution = (
            f"PDFxTMD returns 0 below KtMin = {entries['KtMin']:g} GeV, although F peaks there. "
            "For a smaller kT, ask for F at KtMin."
        )
        write_text(folder / info.name, as_yaml(entries | own | {"BelowKtMin": caution}))
    _log.warning("Note: %s", caution)


def write_tmdlib(
    info: Path, entries: dict[str, Any], members: Iterable[Member], compact: bool
) -> None:
    """TMDs[pid][Q][x][k/Q] holds F."""
    pids, style = entries["Flavors"], _style(compact, yaml=True)
    absent = {"HeavyFlavors": "Charm and bottom are not fitted, and hold zeros."}
    # The names by which MAP's and artemide's grids declare this layout.
    own = {
        "Format": "TMDlib2",
        "TMDScheme": "Pavia TMDs",
        "TMDType": "pdf",
        "ErrorType": "Monte Carlo",
        "FlavorScheme": "LHAPDF style",
        "Flavors": _TMDLIB_PIDS,
        "NumFlavors": 5,
        **({} if pids == _TMDLIB_PIDS else absent),
        "CollDistMember": 0,
        "Regularisation": "none",
        "StoredQuantity": "F",
        # TMDlib insists on this key; α_s itself is the table in AlphaS_Vals.
        "AlphaS_OrderQCD": entries["OrderQCD"],
    }
    with atomic_folder(info.parent) as folder:
        for number, [(knots, values)] in members:
            axes = {"Qg": knots.Q, "xg": knots.x, "qToQg": knots.transverse}
            header = as_yaml({key: axis.tolist() for key, axis in axes.items()}) + "TMDs:\n"
            fitted = dict(zip(pids, values.swapaxes(1, 2), strict=True))
            zeros = np.zeros([len(axis) for axis in axes.values()])
            with atomic(folder / f"{info.stem}_{number:04d}.yaml") as path, path.open("wb") as file:
                file.write(header.encode())
                for pid in _TMDLIB_PIDS:
                    file.write(b"  %d: %b\n" % (pid, _nested(fitted.get(pid, zeros), style)))
        write_text(folder / info.name, as_yaml(entries | own))


def _style(compact: bool, yaml: bool) -> Style:
    return Style(digits=4 if compact else 5, short=compact, yaml=yaml)


def _nested(values: Array, style: Style) -> bytes:
    """An array with three axes as YAML's nested lists, with a line for each innermost one."""
    gap = b"," if style.short else b", "
    planes = (rows(plane, style, gap)[:-1].replace(b"\n", b"],\n    [") for plane in values)
    return b"[[[%b]]]" % b"]],\n   [[".join(planes)
