"""Trained replicas as the theory sees them: Models with weights, and shifted collinear sets."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Protocol

import numpy as np

from kperp.arrays import Array
from kperp.config.training import Quadrature, Stage2
from kperp.errors import UnfittedHadron
from kperp.models.curve import CurveModel
from kperp.models.model import Model, ProfileModel, Weights
from kperp.models.places import Places
from kperp.numerics.b_grid import b_grid
from kperp.numerics.radial import RadialNodes
from kperp.pdf.shifts import ShiftedPdf
from kperp.theory.distribution import PDF, PROTON, Distribution, Tmds
from kperp.theory.form import Form
from kperp.theory.scattered import ScatteredProfile
from kperp.theory.theory import Theory

# Results convolve on finer nodes than training does.
_CONVOLUTION_NODES = 56
# A theory's `form`, or any function like it.
FormBuilder = Callable[[RadialNodes, Quadrature | None], Form]


class Rows(Protocol):
    """A row of weights for each replica: an array, or an HDF5 dataset that is read row by row."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[Array]: ...

    def __getitem__(self, rows: slice | Array, /) -> Array: ...


class Kernels:
    """A form at its most precise, evaluated for one replica's weights after another."""

    def __init__(self, models: Mapping[str, Model], settings: Stage2, form: FormBuilder) -> None:
        nodes = RadialNodes(_CONVOLUTION_NODES, settings.quadrature.k_max)
        self._form = form(nodes, None)
        self._evaluators = {
            name: models[name].evaluator(request, nodes)
            for name, request in self._form.requests.items()
        }

    def __call__(self, weights: Weights) -> Array:
        """The kernel of each point."""
        return self._form(
            {name: values(weights[name]) for name, values in self._evaluators.items()}
        )


class Replicas:
    """What some replicas have learned, with the collinear functions that each ended with.

    Attributes:
        theory: That of the fitted points.
        stage2: The settings of the Models.
        weights: By the name of each Model, a row for each replica.
        shifted: By the name of each collinear set, each replica's member with its fitted shifts.
        nuisances: By name, each replica's value in σ of a nuisance that is not a collinear set's,
            net of the replica's own draw.
        precision: That in which networks are evaluated. Single precision is three times as quick,
            but a value then moves by 1e-5 with the rest of the call.
    """

    def __init__(
        self,
        theory: Theory,
        stage2: Stage2,
        weights: Mapping[str, Rows],
        shifted: Mapping[str, ShiftedPdf],
        nuisances: Mapping[str, Array] | None = None,
        precision: type = float,
    ) -> None:
        self.theory, self.stage2, self.weights, self.shifted = theory, stage2, weights, shifted
        self.nuisances, self.precision = nuisances or {}, precision
        self._tmds: dict[str, Tmds] = {}
        self._profiles: dict[str, ScatteredProfile] = {}
        self._on_grids: dict[tuple[str, int], Array] = {}

    def __len__(self) -> int:
        return len(self.pdfs.members)

    @property
    def pdfs(self) -> ShiftedPdf:
        """Each replica's PDFs of the proton."""
        return self.shifted[PDF]

    @cached_property
    def models(self) -> dict[str, Model]:
        """All that was learned, by name."""
        return self.theory.models(self.stage2)

    def part(self, rows: slice | Array, precision: type | None = None) -> "Replicas":
        """Some of the replicas, in another precision if one is given."""
        return Replicas(self.theory, self.stage2, *self._of_rows(rows), precision or self.precision)

    def distribution(self, hadron: str = PROTON) -> Distribution:
        """A hadron's Distribution, provided that the fit has learned all that it needs."""
        distribution = self.theory.setup.distribution(hadron)
        needed_sets = {entry.name for entry in distribution.collinear_sets()}
        if distribution.models(self.stage2).keys() - self.weights.keys() or (
            needed_sets - self.shifted.keys()
        ):
            raise UnfittedHadron(
                f"this fit has no TMDs for the hadron {hadron!r}, since none of its data probe "
                f"them; it has those of {', '.join(self.theory.distributions)}. Add such data to "
                "`datasets`, and fit again"
            )
        return distribution

    def tmds(self, hadron: str = PROTON) -> Tmds:
        """A hadron's TMDs."""
        if hadron not in self._tmds:
            self._tmds[hadron] = self.distribution(hadron).tmds(self)
        return self._tmds[hadron]

    def rows(self, model: str) -> Iterator[Array]:
        """Each replica's weights of one Model."""
        return (weights.astype(self.precision) for weights in self.weights[model])

    def kernels(self, form: FormBuilder) -> Array:
        """Each replica's kernels, of shape (replicas, points), given a theory's `form`."""
        evaluate = Kernels(self.models, self.stage2, form)
        replicas = zip(*map(self.rows, self.weights), strict=True)
        return np.array([evaluate(dict(zip(self.weights, rows, strict=True))) for rows in replicas])

    def curve(self, model: str, b: Array) -> Array:
        """A learned curve such as g_K, of shape (replicas, *b.shape)."""
        if model not in self.weights:
            raise UnfittedHadron(f"this fit has no {model}, since none of its data probe that")
        curve = self.models[model]
        assert isinstance(curve, CurveModel), f"{model} is a curve"
        return curve.values(self.weights[model][:], b)

    def profile_model(self, model: str) -> ProfileModel:
        """The Model of a profile, by its name."""
        profile = self.models[model]
        assert isinstance(profile, ProfileModel), f"{model} is a profile"
        return profile

    def profile_of(self, model: str) -> ScatteredProfile:
        """The profile that one Model gives in each replica."""
        return self._profiles.setdefault(model, ScatteredProfile(self, model))

    def transforms(self, model: str, places: Places, b: Array) -> Array:
        """s̃ of shape (replicas, places, b), with b in GeV⁻¹."""
        profiles = self.profile_model(model).at(places)
        transform = profiles.transform(b)
        return np.array([transform(profiles.table(weights)) for weights in self.rows(model)])

    def grid_transforms(self, distribution: Distribution, label: int) -> Array:
        """s̃ of shape (replicas, places, b), at one label's places of the Domain and on `b_grid()`.

        It is kept, since all hadrons that share the profile need it.
        """
        key, grid = (distribution.profile_model, label), distribution.domain.grid
        if key not in self._on_grids:
            self._on_grids[key] = self.transforms(key[0], grid[grid.label == label], b_grid())
        return self._on_grids[key]

    def _of_rows(
        self, rows: slice | Array
    ) -> tuple[dict[str, Array], dict[str, ShiftedPdf], dict[str, Array]]:
        return (
            {name: weights[rows] for name, weights in self.weights.items()},
            {name: members[rows] for name, members in self.shifted.items()},
            {name: values[rows] for name, values in self.nuisances.items()},
        )
