"""The last release and the present code on the same tasks, each from nothing."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kperp.resources import ROOT
from scripts.bench.scaling import Rows, measure, replica_seconds

RELEASE = "caaeab1"
_RUN, _GLOBAL = ("run", "--no-hooks"), ("--config", "preset=global")
# The arguments of `kperp`, in an order in which each finds the fit that it needs.
_Tasks = dict[str, tuple[str, ...]]
_QUICK: _Tasks = {
    "make global": (*_RUN, *_GLOBAL),
    "a global replica": ("train", "49-56", "--set", "preset=global", "--set", "replicas=56"),
    "predict E605": ("predict", "results/global", "E605"),
    "predict CMS_13TeV": ("predict", "results/global", "CMS_13TeV"),
    "make": _RUN,
}
_LONG: _Tasks = {
    "make global": (*_RUN, *_GLOBAL),
    "budget": (*_RUN, "budget", *_GLOBAL),
    "1000 global replicas": (*_RUN, "fit", *_GLOBAL, "replicas=1000", "outdir=results/many"),
}


def release(folder: Path) -> Rows:
    """Both default fits, a replica and two predictions."""
    return _side_by_side(folder, _QUICK)


def release_long(folder: Path) -> Rows:
    """The budget, and 1000 replicas."""
    return _side_by_side(folder, _LONG)


def _side_by_side(folder: Path, tasks: _Tasks) -> Rows:
    """The two take turns, so that a drift in the machine's speed touches both."""
    rows = []
    with _checked_out(folder / "source") as old:
        sources = {RELEASE: old / "src", "now": ROOT / "src"}
        for name, source in sources.items():
            measure(folder, "kperp", "init", name, source=source)
        for title, arguments in tasks.items():
            before, now = (
                _measured(folder / n, source, arguments) for n, source in sources.items()
            )
            row = {"": title, f"{RELEASE}, s": before["seconds"], "now, s": now["seconds"]}
            ratios = {f"ratio of {key}": now[key] / before[key] for key in now}
            rows.append(row | ratios)
    return rows


def _measured(folder: Path, source: Path, arguments: tuple[str, ...]) -> dict[str, float]:
    """Of `train`, this gives one replica's share."""
    row = measure(folder, "kperp", *arguments, source=source)
    if arguments[0] == "train":
        return row | dict.fromkeys(("seconds", "CPU seconds"), replica_seconds(folder))
    return row


@contextmanager
def _checked_out(folder: Path) -> Iterator[Path]:
    worktree = ["git", "-C", str(ROOT), "worktree"]
    subprocess.run([*worktree, "add", "--quiet", "--detach", str(folder), RELEASE], check=True)
    try:
        yield folder
    finally:
        subprocess.run([*worktree, "remove", "--force", str(folder)], check=True)
