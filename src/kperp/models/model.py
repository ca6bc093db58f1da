"""What the theory, training and the results ask of a Model.

A Model maps named inputs and a replica's weights to a learned function: a hadron's profile s(k),
or a curve in b such as g_K. Here it is evaluated with NumPy, which is all that results need.
`Model.trainable` gives its counterpart for training.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy.special import j0

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.features import Features
from kperp.models.places import Places
from kperp.numerics.radial import RadialNodes, plane_rule, taper

if TYPE_CHECKING:
    from kperp.models.trainable.base import Trainable

# One replica's weights, by the name of their Model.
Weights = Mapping[str, Array]
# The largest b·k_max of a transform, which takes about one node for each unit of that phase.
_LARGEST_PHASE = 1e4


@dataclass(frozen=True, eq=False)
class Request:
    """The values that a theory's form wants of one Model, as an array (places, nodes).

    Attributes:
        places: Where a profile is wanted. A curve has no places, and gives one row.
        b: The values of b, in GeV⁻¹, for a curve or for a profile's transform. Without them, a
            profile is wanted at the radial nodes, before its taper.
        on_right: Which places are the right side of a convolution. The paper's option
            `stage2.normalise: left` leaves s(0) = 1 there, in place of unit mass.
    """

    places: Places | None = None
    b: Array | None = None
    on_right: Array | None = None

    def equals(self, other: "Request") -> bool:
        """Whether both ask for the same values."""
        same_places = self.places is None or (other.places and self.places.equals(other.places))
        return bool(same_places) and np.array_equal(np.asarray(self.b), np.asarray(other.b))


class Model(ABC):
    """Something that a fit learns, with a prior.

    Attributes:
        size: How many numbers a result stores for each replica.
        description: What the report calls it.
        keys: The config keys that are idle unless a Model of this class is used.
        provides: What a fit with this Model has.
    """

    size: int
    description: str
    keys: ClassVar[tuple[str, ...]] = ()
    provides: ClassVar[Features] = frozenset()

    @abstractmethod
    def evaluator(self, request: Request, nodes: RadialNodes) -> Callable[[Array], Array]:
        """A function from one replica's stored weights to the requested values."""

    @abstractmethod
    def trainable(self, request: Request, nodes: RadialNodes) -> "Trainable":
        """The same values as a function that training can differentiate."""

    def check(self) -> None:  # noqa: B027 - a built-in Model has nothing to check
        """Raise a KperpError for whatever would make training fail."""


class Profiles(ABC):
    """A profile at fixed places, evaluated for one replica after another.

    `table` does the costly work once for a replica, and the other methods read its result.
    """

    def __init__(self, places: Places, k_max: float) -> None:
        self.places, self.k_max = places, k_max
        self._plane_k, self._plane_weights = plane_rule(k_max)

    @abstractmethod
    def table(self, weights: Array) -> Array:
        """One replica's profile in a form of this class's own, with a row for each place."""

    @abstractmethod
    def untapered(self, table: Array, k: Array, place: Array | None = None) -> Array:
        """s before its taper: of shape (places, k), or at each k for its own `place`."""

    def at(self, table: Array, k: Array, place: Array | None = None) -> Array:
        """s in GeV⁻², which is zero from k_max on. It is indexed as `untapered` is."""
        return self.untapered(table, k, place) * taper(k, self.k_max)

    def moment(self, table: Array, power: float) -> Array:
        """⟨kᵖ⟩ = ∫ d²k kᵖ s of each place, for p > −2."""
        weights = self._plane_weights * self._plane_k**power
        moment = self.at(table, self._plane_k) @ weights
        if power < 0:
            # The rule misses part of the singularity at k = 0, where s is nearly constant.
            exact = 2 * np.pi * self.k_max ** (power + 2) / (power + 2)
            moment += self.at(table, np.zeros(1))[:, 0] * (exact - weights.sum())
        return moment

    def transform(self, b: Array, place: Array | None = None) -> Callable[[Array], Array]:
        """A function from a table to s̃ = ∫ d²k J0(stretch · bk) s, with b in GeV⁻¹.

        Its result has the shape (places, b), or holds each b's value at its own `place`.
        """
        on_grid = place is None
        stretch = self.places.stretch
        phases = np.outer(stretch, b) if place is None else stretch[place] * b
        rows = np.arange(len(stretch))[:, None] if place is None else place
        distinct, column = np.unique(phases, return_inverse=True)
        k, rule = hankel_rule(self.k_max, distinct)
        if on_grid or len(stretch) * len(distinct) < 8 * len(b):
            return lambda table: (self.at(table, k) @ rule)[rows, column]
        return lambda table: np.vecdot(self.at(table, k)[rows], rule.T[column])


class ProfileModel(Model):
    """A Model of the profile s(k) of a Distribution, which has unit mass over the plane."""

    @abstractmethod
    def at(self, places: Places) -> Profiles:
        """The profile at these places, which are flat arrays."""

    def evaluator(self, request: Request, nodes: RadialNodes) -> Callable[[Array], Array]:
        assert request.places is not None, "a profile is always wanted at places"
        places, index = request.places.distinct()
        profiles = self.at(places)
        if request.b is None:
            return lambda weights: profiles.untapered(profiles.table(weights), nodes.k)[index]
        transform = profiles.transform(request.b)
        return lambda weights: transform(profiles.table(weights))[index]


def hankel_rule(k_max: float, b: Array) -> tuple[Array, Array]:
    """Nodes k and weights of shape (k, b) for ∫ d²k J0(bk) s(k) over k < `k_max`."""
    largest = b.max(initial=0)
    if largest > _LARGEST_PHASE / k_max:
        raise KperpError(
            f"b = {largest:g} is too large: the profile's transform is computed up to "
            f"b = {_LARGEST_PHASE / k_max:g} GeV⁻¹, and is negligible long before that"
        )
    k, weights = plane_rule(k_max, b=largest)
    return k, weights[:, None] * j0(k[:, None] * b)
