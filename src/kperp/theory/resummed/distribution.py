"""The common part of all Distributions with Collins-Soper evolution."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.config.training import Stage2, Truth
from kperp.features import COLLINS_SOPER
from kperp.models.collins_soper import KERNEL_MODEL, REFERENCE_SCALE, CollinsSoperDamping
from kperp.models.model import Model
from kperp.models.places import Domain
from kperp.pdf.table import PdfTable
from kperp.theory.distribution import LIGHT_QUARKS, Conventions, Distribution, Tmds
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.evolved_tmds import EvolvedTmds
from kperp.theory.resummed.tmd import PerturbativeTmd
from kperp.theory.truths import true_damping, true_transform, width

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory

_CONVENTION = (
    "F = x f(x, kT; mu, zeta) in GeV^-2 at mu = sqrt(zeta) = Q, with kT and Q in GeV, for kT up "
    "to Q. The integral of F over all d^2kT (2 pi kT dkT) is x (C * f)(x; Q), the collinear PDFs "
    "convolved with the matching coefficients. F can be negative, and is zero for a quark heavier "
    "than Q. Member 0 is the mean of the others."
)
_SCHEME = "Collins-Soper-Sterman evolution in MSbar, with massless quarks and no fixed-order term"


class EvolvedDistribution(Distribution, abstract=True):
    """f̃(x, b; Q) = (C ⊗ f)(x; μ_b) · R(μ_b, Q) · s̃(x, b) · exp(−Σ_c rate_c(Q) g_c(b)).

    The last two are the learned factor. One of the curves g_c is always g_K, the learned part of
    the Collins-Soper kernel, which all Distributions share.

    Attributes:
        training_domain: The `domain` on the coarser grid that training can afford.
        true_widening: For each label, the power of 1 + `flavour_split` that multiplies its width
            in the truth of a closure test.
    """

    training_domain: Domain
    true_widening: Array
    flavours = LIGHT_QUARKS | {4: "c", 5: "b", -4: "cbar", -5: "bbar"}
    logarithmic = True
    provides = frozenset({COLLINS_SOPER})

    def __init__(self, name: str, settings: TheorySettings) -> None:
        super().__init__(name, settings)
        self.accuracy = Accuracy.of(settings)

    @abstractmethod
    def perturbative(self, collinear: Mapping[str, PdfTable]) -> PerturbativeTmd:
        """All of f̃ but its learned factor, for each member of these tables."""

    def models(self, settings: Stage2) -> Mapping[str, Model]:
        """g_K; a subclass adds its profile."""
        assert settings.prior, "the config gives every theory with evolution a prior"
        return {KERNEL_MODEL: CollinsSoperDamping(settings.prior)}

    def rates(self, Q: Array) -> Mapping[str, Array]:
        """The factor on each curve in the exponent, at Q in GeV, by the name of its Model."""
        return {KERNEL_MODEL: np.log(Q / REFERENCE_SCALE)}

    def tmds(self, replicas: "Replicas") -> Tmds:
        return EvolvedTmds(self, replicas)

    def true_label(self, pid: int) -> int:
        """A parton's label in the truth of a closure test, which may resolve more than the fit."""
        return self.label(pid)

    def true_factor(self, truth: Truth, label: Array | int, x: Array, Q: Array, b: Array) -> Array:
        """The learned factor in a closure test's truth, of shape (*x.shape, b)."""
        widths = width(truth, x, Q) * (1 + (truth.flavour_split or 0)) ** self.true_widening[label]
        damping = (Q[..., None] / REFERENCE_SCALE) ** -true_damping(truth, b)
        return np.asarray(true_transform(truth, widths[..., None], b) * damping)

    def true_tmds(
        self,
        truth: Truth,
        collinear: Mapping[str, PdfTable],
        pids: Sequence[int],
        where: Sequence[Array],
    ) -> Array:
        tmd, (x, k, Q) = self.perturbative(collinear), where
        factors = {pid: partial(self.true_factor, truth, self.true_label(pid)) for pid in pids}
        return np.array([tmd.k_space(pid, x, k, Q, factors[pid])[0] for pid in pids])

    def true_collins_soper(
        self, truth: Truth, collinear: Mapping[str, PdfTable], b: Array, mu: float
    ) -> Array:
        return self.perturbative(collinear).collins_soper(b, mu) - true_damping(truth, b)

    def conventions(self, theory: "Theory", settings: Stage2) -> Conventions:
        accuracy, (charm, bottom) = self.accuracy, theory.pdf.masses
        definitions = {
            "Convention": _CONVENTION,
            "EvolutionScheme": _SCHEME,
            "LogarithmicOrder": accuracy.order,
            "MCharm": float(charm),
            "MBottom": float(bottom),
        }
        choices = {
            "KperpScale": accuracy.scale,
            "KperpMu0": accuracy.mu0,
            "KperpFlavorDependent": bool(self.domain.grid.label.any()),
        }
        return Conventions(accuracy.loops.matching, definitions, choices)
