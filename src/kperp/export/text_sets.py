"""The two formats that are a folder of text files: lhagrid_tmd1 and TMDlib's YAML."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from kperp.export.knots import Knots
from kperp.export.members import PIDS, Member
from kperp.export.metadata import as_yaml
from kperp.export.number_text import NUMBER, filled, rows
from kperp.io.files import atomic, atomic_folder, write_text

# Published TMDlib sets all have five flavours, and a reader may look each of them up.
_HEAVY = (-5, -4, 4, 5)


def write_lhagrid(info: Path, entries: dict[str, Any], members: Iterable[Member]) -> None:
    """Rows of k²·F for each flavour; x varies slowest, then k, then Q."""
    own = {"Format": "lhagrid_tmd1", "StoredQuantity": "kT^2 F"}
    with atomic_folder(info.parent) as folder:
        for number, knots, values in members:
            header = as_yaml({"PdfType": "replica" if number else "central", **own}) + "---\n"
            axes = (knots.x.tolist(), knots.transverse.tolist(), knots.Q.tolist(), PIDS)
            header += "".join(" ".join(map(str, axis)) + "\n" for axis in axes)
            with atomic(folder / f"{info.stem}_{number:04d}.dat") as path, path.open("wb") as file:
                file.write(header.encode())
                for at_one_x in values.swapaxes(0, 1):
                    file.write(rows((at_one_x * knots.k**2).T.reshape(-1, len(PIDS))))
        write_text(folder / info.name, as_yaml(entries | own))


def write_tmdlib(info: Path, entries: dict[str, Any], members: Iterable[Member]) -> None:
    """TMDs[pid][Q][x][k/Q] holds F."""
    # The names by which MAP's and artemide's grids declare this layout.
    own = {
        "Format": "TMDlib2",
        "TMDScheme": "Pavia TMDs",
        "TMDType": "pdf",
        "ErrorType": "Monte Carlo",
        "FlavorScheme": "LHAPDF style",
        "Flavors": sorted((*PIDS, *_HEAVY)),
        "NumFlavors": 5,
        "HeavyFlavors": "Charm and bottom are not fitted, and hold zeros.",
        "CollDistMember": 0,
        "Regularisation": "none",
        "StoredQuantity": "F",
    }
    with atomic_folder(info.parent) as folder:
        for number, knots, values in members:
            text = filled(_tmdlib_template(knots), values.swapaxes(1, 2))
            write_text(folder / f"{info.stem}_{number:04d}.yaml", text)
        write_text(folder / info.name, as_yaml(entries | own))


def _tmdlib_template(knots: Knots) -> str:
    axes = {"Qg": knots.Q.tolist(), "xg": knots.x.tolist(), "qToQg": knots.transverse.tolist()}
    block = NUMBER
    for size, gap in ((len(knots.transverse), ", "), (len(knots.x), ",\n    ")):
        block = f"[{gap.join([block] * size)}]"
    block = ",\n   ".join([block] * len(knots.Q))
    blocks = dict.fromkeys(_HEAVY, block.replace(NUMBER, "0")) | dict.fromkeys(PIDS, block)
    lines = "".join(f"  {pid}: [{blocks[pid]}]\n" for pid in sorted(blocks))
    return f"{as_yaml(axes)}TMDs:\n{lines}"
