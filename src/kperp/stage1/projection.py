"""Projection of a trained kernel onto the grid, and onto the data's curves as labels."""

from typing import Any

import numpy as np
import pandas as pd

from kperp.arrays import Array, Tensor
from kperp.config.training import Grid, Stage1
from kperp.networks.stacked_backend import StackedBackend
from kperp.numerics.engine import engine_for
from kperp.numerics.library import constant
from kperp.stage1.grid import grid_axes, grid_support
from kperp.stage1.network import kernel_layers, ordered_kernel

# Rows at a time: few enough for the activations to stay in the cache.
_CHUNK = 1024


class Projector:
    """Evaluates a Stage-I network on the grid, and at the points for the labels."""

    def __init__(
        self, points: pd.DataFrame, network: Stage1, grid: Grid, device: str = "cpu"
    ) -> None:
        self._network = network
        self._axes = axes = grid_axes(points, grid)
        self._support = grid_support(points, axes)
        x1, x2, qT, Q = np.meshgrid(axes["x"], axes["x"], axes["qT"], axes["Q"], indexing="ij")
        direct = points[["qT", "x1", "x2", "Q"]].to_numpy()
        on_grid = np.stack([qT, x1, x2, Q], axis=-1).reshape(-1, 4)
        rows = np.concatenate([on_grid, direct, direct[:, [0, 2, 1, 3]]])
        self._ends = np.cumsum([len(on_grid), len(direct), len(direct)])
        padded = np.pad(rows, [(0, -len(rows) % _CHUNK), (0, 0)], mode="edge")
        self._engine = engine = engine_for(device)
        self._chunks = engine.placed(list(constant(padded.reshape(-1, 1, _CHUNK, 4))))
        self._evaluate = engine.compiled(self._ordered)

    def _ordered(self, weights: Tensor, rows: Tensor) -> Tensor:
        backend = StackedBackend(kernel_layers(self._network), weights)
        return ordered_kernel(backend, self._network, *(rows[..., n, None] for n in range(4)))

    def __call__(self, weights: Array) -> dict[str, Any]:
        """The labels are the kernel at the fitted points, so all lie inside the support."""
        placed = self._engine.placed(weights[None])
        values = np.ravel([self._evaluate(placed, rows) for rows in self._chunks])
        on_grid, direct, swapped, _ = np.split(values, self._ends)
        on_grid = on_grid.reshape(self._support.shape)
        return {
            **self._axes,
            "kernel": (on_grid + on_grid.swapaxes(0, 1)) / 2,
            "support": self._support,
            "labels": (direct + swapped) / 2,
        }
