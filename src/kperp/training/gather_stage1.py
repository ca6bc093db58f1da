"""What a fit keeps of its replicas' Stage I, if its Method has one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kperp.arrays import Array

_HISTORIES_KEPT = 24


class Stage1Gathering:
    """Sums the replicas' grids of the kernel, and keeps their labels and a few histories."""

    def __init__(self) -> None:
        self._histories: dict[str, Array] = {}
        self._labels: list[Array] = []
        self._grid: Mapping[str, Array] = {}
        self._sums: Array = np.zeros(())

    def add(self, number: int, stages: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        """Take one replica's files, and return what the fit keeps for each replica."""
        if "grid" not in stages:
            return {}
        fit, self._grid = stages["stage1"], stages["grid"]
        kernel = self._grid["kernel"].astype(float)
        self._sums = self._sums + np.stack([kernel, kernel**2])
        self._labels.append(self._grid["labels"])
        if len(self._histories) < _HISTORIES_KEPT:
            self._histories[f"{number:04d}"] = fit["history"]
        return {"epochs": fit["epochs"], "validation_loss": fit["history"][:, 1].min()}

    def finish(self) -> dict[str, Any]:
        """The group `stage1` of the fit (docs/outputs.md), which is empty without a Stage I."""
        if not (count := len(self._labels)):
            return {}
        mean, square = self._sums / count
        variance = np.maximum(square - mean**2, 0) * count / max(count - 1, 1)
        return {
            **{key: self._grid[key] for key in ("x", "qT", "Q", "support")},
            "mean": mean,
            "dispersion": np.sqrt(variance),
            "labels_mean": np.mean(self._labels, axis=0),
            "labels_dispersion": np.std(self._labels, axis=0, ddof=min(count - 1, 1)),
            "history": self._histories,
        }
