"""Turn the `theory.pion` setting into a table that can be matched as the proton's is."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.pdf.hadron import check_hadron, valence
from kperp.pdf.info import SetInfo, read_info
from kperp.pdf.locate import EMBEDDED_PIONS, require_set
from kperp.pdf.nodes import Q_nodes, x_nodes
from kperp.pdf.sets import WIDE_Q_RANGE, WIDE_X_MIN, inward, on_nodes, read_table
from kperp.pdf.table import ALL_PIDS, PIDS, PdfTable

# The least x, and the range of Q in GeV.
Needed = tuple[float, float, float]

_LOWEST_Q = 1.0  # GeV
_X_STEP, _Q_STEP = 0.1, 0.06


def load_pion(name: str, proton: PdfTable, needed: Needed | None = None) -> PdfTable:
    """The PDFs of the π⁻ on the nodes of the proton's table, with that table's α_s and masses.

    The set must cover what is `needed`, which is the whole table unless given. On any other nodes
    beyond its range it keeps its value at the edge.
    """
    needed = needed or (proton.x_range[0], *proton.Q_range)
    if name in EMBEDDED_PIONS:
        table = read_table(EMBEDDED_PIONS[name])
        _check_range(table.name, (table.x_range[0], *table.Q_range), needed)
        x, Q = np.clip(proton.x, *table.x_range), np.clip(inward(proton.Q), *table.Q_range)
        values = np.stack([table.xf(pid, x[:, None], Q) for pid in proton.pids], axis=1)
        table = replace(table, values=values.astype(np.float32), pids=proton.pids)
    else:
        info = _pion_info(require_set(name, "theory.pion"))
        meta = info.metadata
        _check_range(info.name, (meta.XMin, meta.QMin, meta.QMax), needed)
        table = _negative_pion(info, proton.x, proton.Q, proton.pids)
    return replace(table, x=proton.x, Q=proton.Q, couplings=proton.couplings, masses=proton.masses)


def tabulate_pion(folder: Path) -> PdfTable:
    """The π⁻ of an LHAPDF set on nodes of its own, as the built-in tables hold it."""
    info = _pion_info(folder)
    meta = info.metadata
    x = x_nodes(max(WIDE_X_MIN / 10, meta.XMin), _X_STEP)
    low, high = max(meta.QMin, _LOWEST_Q), min(meta.QMax, 10 * WIDE_Q_RANGE[1])
    return _negative_pion(info, x, Q_nodes(low, high, (meta.MCharm, meta.MBottom), _Q_STEP))


def _pion_info(folder: Path) -> SetInfo:
    info = read_info(folder)
    check_hadron(info, "pion")
    return info


def _check_range(name: str, covered: Needed, needed: Needed) -> None:
    if covered[0] > needed[0] or covered[1] > needed[1] or covered[2] < needed[2]:
        ranges = "x ≥ {:g} and {:g} ≤ Q ≤ {:g} GeV"
        raise KperpError(
            f"theory.pion: {name} covers {ranges.format(*covered)}, but "
            f"{ranges.format(*needed)} are needed; choose another set, or a higher theory.mu0"
        )


def _negative_pion(info: SetInfo, x: Array, Q: Array, pids: tuple[int, ...] = ALL_PIDS) -> PdfTable:
    """A set of the π⁺ is conjugated, and heavy quarks that the set lacks are zero."""
    held = tuple(pid for pid in pids if pid in PIDS or pid in info.metadata.Flavors)
    table = on_nodes(info, x, Q, held, ())
    sign = -1 if valence(info).u > 0 else 1
    of_parton = {
        pid if pid == 21 else sign * pid: table.values[:, at] for at, pid in enumerate(held)
    }
    absent = np.zeros_like(table.values[:, 0])
    values = np.stack([of_parton.get(pid, absent) for pid in pids], axis=1)
    return replace(table, values=values, pids=pids)
