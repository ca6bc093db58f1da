"""A Distribution's profile in each replica, at places that may be scattered anywhere."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from kperp.arrays import Array
from kperp.models.model import Profiles
from kperp.models.places import Places

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas

# Bounds the memory of an evaluation.
_PLACES_AT_ONCE = 2048


class ScatteredProfile:
    """The profile that one Model gives. Results have the shape (replicas, *broadcast shape)."""

    def __init__(self, replicas: "Replicas", model: str) -> None:
        self._replicas, self._name = replicas, model
        # The last result of `in_k`, which the TMDs of the other flavours will ask for again.
        self._last: tuple[Places, Array, Array] | None = None

    def in_k(self, places: Places, k: Array) -> Array:
        """s in GeV⁻², at k in GeV."""
        last = self._last
        if last is None or not (places.equals(last[0]) and np.array_equal(k, last[1])):
            shape = np.broadcast_shapes(places.x.shape, k.shape)
            radii = np.broadcast_to(k, shape).ravel()
            result = np.empty((len(self._replicas), len(radii)))
            for profiles, elements, place in self._chunks(places, shape):
                for row, table in zip(result, self._tables(profiles), strict=True):
                    row[elements] = profiles.at(table, radii[elements], place)
            self._last = last = places, k, result.reshape(len(result), *shape)
        return last[2].copy()

    def in_b(self, places: Places, b: Array) -> Array:
        """s̃, at b in GeV⁻¹."""
        shape = np.broadcast_shapes(places.x.shape, b.shape)
        b = np.broadcast_to(b, shape).ravel()
        result = np.empty((len(self._replicas), len(b)))
        for profiles, elements, place in self._chunks(places, shape):
            transform = profiles.transform(b[elements], place)
            for row, table in zip(result, self._tables(profiles), strict=True):
                row[elements] = transform(table)
        return result.reshape(len(result), *shape)

    def moments(self, places: Places, powers: Sequence[float]) -> Array:
        """⟨kᵖ⟩ = ∫ d²k kᵖ s, along a further first axis over the powers."""
        result = np.empty((len(powers), len(self._replicas), places.x.size))
        for profiles, elements, place in self._chunks(places, places.x.shape):
            for row, table in enumerate(self._tables(profiles)):
                for moment, power in zip(result, powers, strict=True):
                    moment[row, elements] = profiles.moment(table, power)[place]
        return result.reshape(*result.shape[:2], *places.x.shape)

    def _tables(self, profiles: Profiles) -> Iterator[Array]:
        return map(profiles.table, self._replicas.rows(self._name))

    def _chunks(
        self, places: Places, shape: tuple[int, ...]
    ) -> Iterator[tuple[Profiles, Array, Array]]:
        """The profile at some distinct places, the elements that it serves, and their places."""
        model = self._replicas.profile_model(self._name)
        distinct, index = places.distinct()
        index = np.broadcast_to(index, shape).ravel()
        for start in range(0, len(distinct), _PLACES_AT_ONCE):
            stop = start + _PLACES_AT_ONCE
            elements = np.flatnonzero((index >= start) & (index < stop))
            yield model.at(distinct[start:stop]), elements, index[elements] - start
