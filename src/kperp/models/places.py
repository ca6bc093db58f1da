"""The named inputs of a profile, and the grids from which a profile is interpolated."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array


@dataclass(frozen=True, eq=False)
class Places:
    """The inputs, other than k, at which a profile is wanted. The arrays have one shape.

    Attributes:
        x: The momentum fraction.
        Q: The scale in GeV. An intrinsic profile has none, and gets the scale at which it enters.
        label: Which of the Domain's `labels` is meant, counted from 0.
        coordinate: What a network reads in place of x, on a logarithmic scale.
        stretch: The profile's transform at b is taken at stretch · b. It is 1 unless the profile
            is a function of another momentum than the one that is conjugate to b.
    """

    x: Array
    Q: Array
    label: Array
    coordinate: Array
    stretch: Array

    @classmethod
    def at(
        cls,
        x: ArrayLike,
        Q: ArrayLike,
        label: ArrayLike = 0,
        coordinate: ArrayLike | None = None,
        stretch: ArrayLike = 1.0,
    ) -> Self:
        """From arguments that broadcast. The coordinate is x itself unless it is given."""
        given = x, Q, label, x if coordinate is None else coordinate, stretch
        kinds = float, float, int, float, float
        return cls(*np.broadcast_arrays(*map(np.asarray, given, kinds)))

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, chosen: slice | Array) -> Self:
        return type(self)(*(values[chosen] for values in self._arrays()))

    def equals(self, other: "Places") -> bool:
        """Whether both hold the same places in the same order."""
        return all(map(np.array_equal, self._arrays(), other._arrays()))

    def distinct(self) -> tuple[Self, Array]:
        """The different places as flat arrays, and the index of each element among them."""
        flat = type(self)(*(values.ravel() for values in self._arrays()))
        rows = np.c_[flat.x, flat.Q, flat.label]
        _, first, index = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        return flat[first], index.reshape(self.x.shape)

    def _arrays(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]


class Domain(ABC):
    """The inputs that a Distribution's profile depends on, with a grid that spans them.

    Attributes:
        labels: The names of the classes of partons that can each have a profile. Without any, the
            profile is common to all partons, and depends on Q instead.
        grid: The places on which a smooth profile is known well enough to be interpolated.
    """

    labels: tuple[str, ...]
    grid: Places

    @abstractmethod
    def places(self, x: Array, Q: Array, label: ArrayLike) -> Places:
        """The profile's inputs for a parton of this label at x and Q."""

    @abstractmethod
    def mixing(self, places: Places) -> Array:
        """The weights, along a new last axis, that interpolate from `grid` to the places."""
