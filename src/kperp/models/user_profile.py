"""The Model of a user's Formula. Its results are tables, so that they open without the Formula."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from kperp.arrays import Array
from kperp.models.formula_calls import CalledFormula
from kperp.models.model import ProfileModel, Profiles, Request
from kperp.models.places import Domain, Places
from kperp.numerics.b_grid import b_grid, from_b_grid
from kperp.numerics.radial import RadialNodes

if TYPE_CHECKING:
    from kperp.models.trainable.base import Trainable

# Stored tables depend on it: see NETWORK_VERSION.
_TABLE_NODES = 80


class UserProfile(ProfileModel):
    """The profile that "module:Class" defines. Only `check` and `trainable` import that module.

    A replica's stored weights are a table with a row for each place of the Domain's grid: s before
    its taper at radial nodes, and then s̃ on the grid in b.
    """

    def __init__(self, name: str, domain: Domain, k_max: float) -> None:
        self._name, self.domain = name, domain
        self.nodes = RadialNodes(_TABLE_NODES, k_max)
        self.size = len(domain.grid) * (_TABLE_NODES + len(b_grid()))
        self.description = f"the formula {name}"

    def at(self, places: Places) -> "InterpolatedProfiles":
        return InterpolatedProfiles(self, places)

    def check(self) -> None:
        CalledFormula(self._name, self.domain).check(self.nodes)

    def trainable(self, request: Request, nodes: RadialNodes) -> "Trainable":
        from kperp.models.trainable.parametric import TrainableFormula

        formula, places, b = CalledFormula(self._name, self.domain), request.places, request.b
        assert places is not None, "a profile is always wanted at places"

        def requested(theta: Array) -> Array:
            if b is None:
                return formula.in_k(theta, places, nodes)
            return formula.in_b(theta, places, b, self.nodes)

        def tabulated(theta: Array) -> Array:
            grid = self.domain.grid
            theta = np.broadcast_to(theta, (len(grid), len(theta)))
            in_k = formula.in_k(theta, grid, self.nodes)
            # Whichever of the two was fitted is exact, and the other follows from it.
            if b is None:
                return np.c_[in_k, in_k @ self.nodes.hankel(b_grid())]
            return np.c_[in_k, formula.in_b(theta, grid, b_grid(), self.nodes)]

        return TrainableFormula(formula, len(places), requested, tabulated)


class InterpolatedProfiles(Profiles):
    """A stored table of a user's profile, interpolated to fixed places."""

    def __init__(self, model: UserProfile, places: Places) -> None:
        super().__init__(places, model.nodes.k_max)
        self._nodes, self._mixing = model.nodes, model.domain.mixing(places)

    def table(self, weights: Array) -> Array:
        """s at the radial nodes and then s̃ on the grid in b, of shape (places, nodes + b)."""
        return np.asarray(self._mixing @ weights.reshape(self._mixing.shape[1], -1))

    def untapered(self, table: Array, k: Array, place: Array | None = None) -> Array:
        return _interpolated(table[:, :_TABLE_NODES], self._nodes.basis(k), place)

    def transform(self, b: Array, place: Array | None = None) -> Callable[[Array], Array]:
        basis = from_b_grid(b)
        return lambda table: _interpolated(table[:, _TABLE_NODES:], basis, place)


def _interpolated(values: Array, basis: Array, place: Array | None) -> Array:
    """Each row of `basis` applied to every row of `values`, or to that of its own `place`."""
    return np.asarray(values @ basis.T if place is None else np.vecdot(values[place], basis))
