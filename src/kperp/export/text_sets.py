"""The two formats that are a folder of text files: lhagrid_tmd1 and TMDlib's YAML."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from kperp.export.knots import Knots
from kperp.export.members import Member
from kperp.export.metadata import as_yaml
from kperp.export.number_text import NUMBER, filled, rows, shortened
from kperp.io.files import atomic, atomic_folder, write_text

_log = logging.getLogger(__name__)
# Published TMDlib sets all have five flavours, and a reader may look each of them up.
_TMDLIB_PIDS = [-5, -4, -3, -2, -1, 1, 2, 3, 4, 5]


def write_lhagrid(
    info: Path, entries: dict[str, Any], members: Iterable[Member], compact: bool
) -> None:
    """Rows of k²·F for each flavour; x varies slowest, then k, then Q. It has no `compact` form."""
    pids = entries["Flavors"]
    own = {"Format": "lhagrid_tmd1", "StoredQuantity": "kT^2 F"}
    with atomic_folder(info.parent) as folder:
        for number, [(knots, values)] in members:
            header = as_yaml({"PdfType": "replica" if number else "central", **own}) + "---\n"
            axes = (knots.x.tolist(), knots.transverse.tolist(), knots.Q.tolist(), pids)
            header += "".join(" ".join(map(str, axis)) + "\n" for axis in axes)
            with atomic(folder / f"{info.stem}_{number:04d}.dat") as path, path.open("wb") as file:
                file.write(header.encode())
                for at_one_x in values.swapaxes(0, 1):
                    file.write(rows((at_one_x * knots.k**2).T.reshape(-1, len(pids))))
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
    pids, fill = entries["Flavors"], shortened if compact else filled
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
            text = as_yaml({key: axis.tolist() for key, axis in axes.items()}) + "TMDs:\n"
            text += fill(_template(knots, pids), values.swapaxes(1, 2))
            write_text(folder / f"{info.stem}_{number:04d}.yaml", text)
        write_text(folder / info.name, as_yaml(entries | own))


def _template(knots: Knots, pids: list[int]) -> str:
    block = NUMBER
    for size, gap in ((len(knots.transverse), ", "), (len(knots.x), ",\n    ")):
        block = f"[{gap.join([block] * size)}]"
    block = ",\n   ".join([block] * len(knots.Q))
    zeros = block.replace(NUMBER, "0")
    return "".join(f"  {pid}: [{block if pid in pids else zeros}]\n" for pid in _TMDLIB_PIDS)
