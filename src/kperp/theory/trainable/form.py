"""What training asks of a form."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from kperp.arrays import Array, Tensor
from kperp.models.trainable.jacobian import HeadJacobian
from kperp.numerics.library import library_of


class Derivatives(NamedTuple):
    """How one Model's values change with its polished weights θ, as two links of a chain."""

    of_values: Tensor  # ∂values/∂head: (replicas, places, n, nodes)
    of_head: HeadJacobian

    def chained(self, by_values: Tensor) -> Tensor:
        """From derivatives (replicas, places, nodes, rows) by the values to (replicas, θ, rows)."""
        return self.of_head.chained(self.of_values @ by_values)


class TrainableForm(Protocol):
    """`values` has each Model's requested values (replicas, places, nodes), by its name."""

    size: int  # the number of points

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        """The kernels, of shape (replicas, points)."""

    def gradient(self, values: Mapping[str, Tensor], by_kernel: Tensor) -> dict[str, Tensor]:
        """The derivative by the values of each Model that it reads, from that by the kernels."""

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        """∂kernel/∂θ of shape (replicas, θ, points), for each Model that this form reads."""


class TrainableJoined:
    """Several forms, whose points `order` brings into the order of the theory's."""

    def __init__(self, forms: Sequence[TrainableForm], order: Array) -> None:
        self._forms, self._order = forms, order
        self._points = np.split(np.argsort(order), np.cumsum([form.size for form in forms])[:-1])
        self.size = len(order)

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        return self._joined([form.kernel(values) for form in self._forms])

    def gradient(self, values: Mapping[str, Tensor], by_kernel: Tensor) -> dict[str, Tensor]:
        total: dict[str, Tensor] = {}
        for form, points in zip(self._forms, self._points, strict=True):
            of_form = library_of(by_kernel).take(by_kernel, points, axis=1)
            for name, by_values in form.gradient(values, of_form).items():
                total[name] = total.get(name, 0) + by_values
        return total

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        parts = [form.jacobian(values, derivatives) for form in self._forms]

        def block(part: dict[str, Tensor], name: str) -> Tensor:
            if name in part:
                return part[name]
            other = next(iter(part.values()))
            shape = other.shape[0], derivatives[name].of_head.size, other.shape[2]
            return library_of(other).zeros(shape, np.float32)

        return {name: self._joined([block(part, name) for part in parts]) for name in derivatives}

    def _joined(self, parts: list[Tensor]) -> Tensor:
        xp = library_of(*parts)
        return xp.take(xp.concatenate(parts, axis=-1), self._order, axis=-1)


class Groups(NamedTuple):
    """The points in groups of one size, each within a panel, so that they share its matrices."""

    points: Array  # (groups, size); a panel's last group is padded with point 0
    panel: Array  # of each group
    position: Array  # of each point, in the flattened groups

    @property
    def filled(self) -> Array:
        """Which entries of `points` are no padding."""
        return np.isin(np.arange(self.points.size), self.position).reshape(self.points.shape)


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
