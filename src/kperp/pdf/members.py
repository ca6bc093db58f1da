"""A member's file in the format lhagrid1, read as leniently as LHAPDF reads it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from kperp.arrays import Array
from kperp.errors import KperpError

GLUON = 21

_Line = tuple[int, str]  # its number, and its text


class Subgrid(NamedTuple):
    """The part of a member between two flavour thresholds."""

    x: Array
    Q: Array
    pids: list[int]
    rows: list[str]  # x·f of each pid; Q runs fastest


def read_lines(path: Path) -> list[str]:
    """The lines of one of a set's files."""
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace").split("\n")
    except OSError as error:
        raise KperpError(f"cannot read {path}: {error.strerror}") from error


def header_end(lines: list[str]) -> int:
    """The index of the --- that closes the `Key: value` lines, which may open with one too."""
    marks = [at for at, line in enumerate(lines) if line.strip() == "---"]
    if marks and not any(line.partition("#")[0].strip() for line in lines[: marks[0]]):
        after = (line.partition("#")[0] for line in lines[marks[0] + 1 :])
        if ":" in next(filter(str.strip, after), ""):
            marks.pop(0)
    return marks[0] if marks else len(lines)


def read_member(path: Path) -> list[Subgrid]:
    """A member's subgrids, checked."""
    lines = read_lines(path)
    first = header_end(lines) + 1
    blocks: list[list[_Line]] = [[]]
    for number, line in enumerate(lines[first:], first + 1):
        text = line.partition("#")[0].strip()
        if text == "---":
            blocks.append([])
        elif text:
            blocks[-1].append((number, text))
    if blocks[-1] or not any(blocks):
        raise KperpError(f"{path} is cut short (no closing ---); copy or download the set again")
    return [_subgrid(block, path) for block in blocks if block]


def plain_text(subgrids: list[Subgrid]) -> str:
    """The member with nothing that a stricter reader could object to."""
    lines = ["PdfType: replica", "Format: lhagrid1", "---"]
    for x, Q, pids, rows in map(_filled, subgrids):
        lines += [" ".join(map(str, knots)) for knots in (x.tolist(), Q.tolist(), pids)]
        lines += [*rows, "---"]
    return "\n".join(lines) + "\n"


def _filled(subgrid: Subgrid) -> Subgrid:
    """NeoPDF needs four knots in Q. Where LHAPDF makes do with fewer, sample its curve."""
    if len(subgrid.Q) >= 4:
        return subgrid
    from scipy.interpolate import CubicHermiteSpline  # slow to import, and seldom needed

    x, Q, pids, rows = subgrid
    values = np.loadtxt(rows).reshape(len(x), len(Q), len(pids))
    secants = np.diff(values, axis=1) / np.diff(np.log(Q))[:, None]
    sides = np.concatenate([secants[:, :1], secants, secants[:, -1:]], axis=1)
    curve = CubicHermiteSpline(np.log(Q), values, (sides[:, 1:] + sides[:, :-1]) / 2, axis=1)
    finer = np.unique(np.geomspace(Q[:-1], Q[1:], 17))
    sampled = curve(np.log(finer)).reshape(-1, len(pids)).tolist()
    return Subgrid(x, finer, pids, [" ".join(map(str, row)) for row in sampled])


def _subgrid(block: list[_Line], path: Path) -> Subgrid:
    if len(block) < 4:
        raise KperpError(f"{path}:{block[0][0]}: expected lines of x, Q and flavours, then values")
    x, Q, pids = (_numbers(line, path) for line in block[:3])
    for (number, _), knots in zip(block, (x, Q), strict=False):
        if len(knots) < 2 or knots[0] <= 0 or (np.diff(knots) <= 0).any():
            raise KperpError(f"{path}:{number}: expected two or more positive, rising knots")
    rows = [text for _, text in block[3:]]
    try:
        values = np.loadtxt(rows, ndmin=2)
        sound = values.shape[1] == len(pids) and np.isfinite(values).all()
    except ValueError:
        sound = False
    for line in () if sound else block[3:]:
        if (count := len(_numbers(line, path))) != len(pids):
            raise KperpError(f"{path}:{line[0]}: {count} values for {len(pids)} flavours")
    if len(rows) != len(x) * len(Q):
        raise KperpError(
            f"{path}:{block[0][0]}: {len(rows)} rows follow, for {len(x)} × {len(Q)} knots"
        )
    return Subgrid(x, Q, [int(pid) or GLUON for pid in pids], rows)


def _numbers(line: _Line, path: Path) -> Array:
    try:
        values = np.loadtxt([line[1]], ndmin=1)
        if np.isfinite(values).all():
            return values
    except ValueError:
        pass
    raise KperpError(f"{path}:{line[0]}: expected finite numbers, found {line[1][:60]!r}")
