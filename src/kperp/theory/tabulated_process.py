"""The common part of all Processes with evolution, whose tables are weights over terms and b."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.config.training import Quadrature, Truth
from kperp.features import CORRELATED_ERRORS, THEORY_TABLES, Features
from kperp.numerics.b_grid import b_grid
from kperp.numerics.radial import RadialNodes
from kperp.theory.form import Form
from kperp.theory.measurements import normalised_panels
from kperp.theory.process import Process
from kperp.theory.resummed.distribution import EvolvedDistribution
from kperp.theory.resummed.evolved_tmds import LearnedFactor
from kperp.theory.tabulated import Sides, Tabulated

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory


class TabulatedProcess(Process):
    """A Process whose kernels are Σ_t Σ_b weights[i, t, b] · N_left(t, b) · N_right(t, b).

    N is a leg's learned factor on `b_grid()`. `tabulate` must give two arrays: `weights` (points,
    terms, b) for the central members, divided by the central factor; and `terms` (points, terms,
    5), which holds each term's Q, the x of both legs, and the labels of both. A point with fewer
    terms than others repeats one with zero weight. A Process with other arrays has its own `form`
    and `true_sums`.
    """

    reach = 2
    predicts_by_factors = False
    beyond_cut = "Resummation alone is not expected to describe the points beyond the cut."
    provides: ClassVar[Features] = frozenset({THEORY_TABLES, CORRELATED_ERRORS})

    @classmethod
    def suits(cls, settings: TheorySettings) -> bool:
        return settings.order is not None

    def term_legs(self, theory: "Theory") -> tuple[Array, Array]:
        """The names of each leg's Distribution, in arrays that broadcast to (points, terms)."""
        left, right = self.legs(theory.points)
        return left[:, None], right[:, None]

    def form(self, theory: "Theory", nodes: RadialNodes, quadrature: Quadrature | None) -> Form:
        tables, legs = theory.tables[self.name], self.term_legs(theory)
        return tabulated_form(theory, legs, tables["terms"], tables["weights"], quadrature is None)

    def predict(self, theory: "Theory", replicas: "Replicas") -> Array:
        """This tabulates the points anew for each replica. A costly Process does better."""
        predictions = []
        for row in range(len(replicas)):
            replica = replicas.part(slice(row, row + 1))
            collinear = {name: shifted.as_table() for name, shifted in replica.shifted.items()}
            tables = self.tabulate(theory.points, collinear)
            kernels = replica.kernels(replace(theory, tables={self.name: tables.arrays}).form)
            predictions.append(next(iter(tables.factors.values()))[0] * kernels[0])
        return np.array(predictions)

    def true_kernels(self, theory: "Theory", truth: Truth) -> Array:
        """The tables are made anew, so that they resolve the flavours just if the truth has any."""
        settings = self.settings.model_copy(update={"flavours": bool(truth.flavour_split)})
        tables = type(self)(settings).tabulate(theory.points, theory.members({}))
        kernels = self.true_sums(replace(theory, tables={self.name: tables.arrays}), truth)
        kernels *= next(iter(tables.factors.values()))[0] / theory.factors[0]
        for panel in normalised_panels(theory.points):
            kernels[panel] /= kernels[panel].mean()
        return kernels

    def true_sums(self, theory: "Theory", truth: Truth) -> Array:
        """What `form` would give for a closure test's truth, from its analytic factors."""
        tables = theory.tables[self.name]
        return true_sums(theory, self.term_legs(theory), tables["terms"], tables["weights"], truth)


def tabulated_form(
    theory: "Theory", legs: Sequence[Array], terms: Array, weights: Array, fine: bool
) -> Tabulated:
    """The form of `weights` and `terms`, whose Distributions `term_legs` has named.

    The profiles are interpolated from the places for results if `fine`, or else for training.
    """
    codes, hadrons = pd.factorize(_of_terms(legs, terms).ravel())
    of_terms = np.moveaxis(codes.reshape(2, *terms.shape[:2]), 0, -1)
    described = np.concatenate([terms, of_terms], axis=-1).reshape(-1, 7)
    distinct, index = np.unique(described, axis=0, return_inverse=True)
    # Of shape (2, distinct terms), for the left and the right leg.
    x, label, hadron = distinct[:, 1:3].T, distinct[:, 3:5].T, distinct[:, 5:].T
    Q = np.broadcast_to(distinct[:, 0], x.shape)

    distributions = [evolved_distribution(theory, name) for name in hadrons]
    rates: dict[str, Array] = {}
    for code, distribution in enumerate(distributions):
        for curve, rate in distribution.rates(Q).items():
            rates[curve] = rates.get(curve, 0) + np.sum(rate * (hadron == code), axis=0)

    sides: dict[str, Sides] = {}
    pairs, models = np.zeros(x.shape, int), np.array([d.profile_model for d in distributions])
    for model, distribution in dict(zip(models.tolist(), distributions, strict=True)).items():
        reads = models[hadron.astype(int)] == model
        domain = distribution.domain if fine else distribution.training_domain
        places, pairs[reads] = domain.places(x[reads], Q[reads], label[reads]).distinct()
        pairs[reads] += sum(len(earlier.mixing) for earlier in sides.values())
        sides[model] = Sides(domain.grid, domain.mixing(places))
    return Tabulated(b_grid(), sides, pairs, rates, index.reshape(terms.shape[:2]), weights)


def true_sums(
    theory: "Theory", legs: Sequence[Array], terms: Array, weights: Array, truth: Truth
) -> Array:
    """What `tabulated_form` would give for a closure test's truth, from its analytic factors."""
    summand = weights.astype(float)
    for side, leg in enumerate(_of_terms(legs, terms)):
        for hadron in pd.unique(leg.ravel()):
            Q, x, label = np.moveaxis(terms[leg == hadron][..., [0, 1 + side, 3 + side]], -1, 0)
            factor = evolved_distribution(theory, hadron).true_factor(
                truth, label.astype(int), x, Q, b_grid()
            )
            summand[leg == hadron] *= factor
    return np.asarray(summand.sum(axis=(1, 2)))


def learned_factor(replicas: "Replicas", hadron: str) -> LearnedFactor:
    """The learned factor of one hadron in these replicas."""
    return LearnedFactor(evolved_distribution(replicas.theory, hadron), replicas)


def _of_terms(legs: Sequence[Array], terms: Array) -> Array:
    """The names of the Distributions, of shape (2, points, terms)."""
    return np.stack([np.broadcast_to(leg.reshape(len(leg), -1), terms.shape[:2]) for leg in legs])


def evolved_distribution(theory: "Theory", hadron: str) -> EvolvedDistribution:
    """The Distribution of a leg of tables in b."""
    distribution = theory.setup.distribution(hadron)
    assert isinstance(distribution, EvolvedDistribution), "tables in b need TMDs with evolution"
    return distribution
