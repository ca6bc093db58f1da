"""What training asks of a form."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
import tensorflow as tf

from kperp.arrays import Array, Tensor


class Derivatives(NamedTuple):
    """How one Model's values change with its polished weights θ, as two links of a chain."""

    of_values: Tensor  # ∂values/∂head: (replicas, places, n, nodes)
    of_head: Tensor  # ∂head/∂θ: (replicas, places, n, θ)


class TrainableForm(Protocol):
    """`values` has each Model's requested values (replicas, places, nodes), by its name."""

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        """The kernels, of shape (replicas, points)."""

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        """∂kernel/∂θ of shape (replicas, points, θ), for each Model that this form reads."""


class TrainableJoined:
    """Several forms, whose points `order` brings into the order of the theory's."""

    def __init__(self, forms: Sequence[TrainableForm], order: Array) -> None:
        self._forms, self._order = forms, order

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        return self._joined([form.kernel(values) for form in self._forms])

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        parts = [form.jacobian(values, derivatives) for form in self._forms]

        def block(part: dict[str, Tensor], name: str) -> Tensor:
            if name in part:
                return part[name]
            replicas, points, _ = next(iter(part.values())).shape
            return tf.zeros((replicas, points, derivatives[name].of_head.shape[-1]))

        return {name: self._joined([block(part, name) for part in parts]) for name in derivatives}

    def _joined(self, parts: list[Tensor]) -> Tensor:
        return tf.gather(tf.concat(parts, axis=1), self._order, axis=1)


class Groups(NamedTuple):
    """The points in groups of one size, each within a panel, so that they share its matrices."""

    points: Array  # (groups, size); a panel's last group is padded with point 0
    panel: Array  # of each group
    position: Array  # of each point, in the flattened groups


def grouped(panel: Array) -> Groups:
    """Group the points, given the number of each one's panel."""
    counts = np.bincount(panel)
    # With the mean as the size, padding at most doubles the work.
    size = int(np.ceil(counts.mean()))
    groups = -(-counts // size)
    rank = pd.Series(panel).groupby(panel).cumcount().to_numpy()
    position = size * (np.cumsum(groups) - groups)[panel] + rank
    points = np.zeros(size * groups.sum(), int)
    points[position] = np.arange(len(panel))
    return Groups(points.reshape(-1, size), np.repeat(np.arange(len(counts)), groups), position)
