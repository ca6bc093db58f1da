"""The proton's TMDs without evolution: f(x, k; Q) = f(x; Q) · s(x, k; Q), as in the paper."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.config.run import Config
from kperp.config.training import Stage2, Truth
from kperp.features import FACTORISED_TMDS
from kperp.models.choice import PROTON_MODEL, chosen_profile
from kperp.models.model import Model
from kperp.models.places import Domain, Places
from kperp.numerics.quadrature import chebyshev_nodes, lagrange
from kperp.pdf.sets import Q_RANGE, X_MIN, load_pdf
from kperp.pdf.table import PdfTable
from kperp.theory.description import Description
from kperp.theory.distribution import (
    LIGHT_QUARKS,
    PDF,
    PROTON,
    CollinearSet,
    Conventions,
    Distribution,
    Window,
)
from kperp.theory.proton.description import FACTORISED
from kperp.theory.truths import true_profile

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory

# A tabulated profile stays as it is beyond these x and Q (in GeV), far from any fixed target's.
_X_RANGE, _X_NODES = (3e-3, 0.97), 28
_Q_RANGE, _Q_NODES = (1.5, 45.0), 8
_CONVENTION = (
    "F = x f(x, kT; Q) in GeV^-2, with kT and Q in GeV. The integral of F over d^2kT "
    "(2 pi kT dkT) is the collinear x f(x; Q). The six flavours share one kT profile, which is "
    "tapered to zero at ProfileKtMax. Member 0 is the mean of the others."
)


class ScaleDomain(Domain):
    """A profile of x and Q for all partons, on Chebyshev nodes in ln(x/(1 − x)) and ln Q."""

    labels = ()

    def __init__(self) -> None:
        x_low, x_high = _log_odds(np.array(_X_RANGE))
        Q_low, Q_high = np.log(_Q_RANGE)
        self._x_nodes = chebyshev_nodes(x_low, x_high, _X_NODES)
        self._Q_nodes = chebyshev_nodes(Q_low, Q_high, _Q_NODES)
        x, Q = np.meshgrid(1 / (1 + np.exp(-self._x_nodes)), np.exp(self._Q_nodes), indexing="ij")
        self.grid = Places.at(x.ravel(), Q.ravel())

    def places(self, x: Array, Q: Array, label: ArrayLike) -> Places:
        return Places.at(x, Q)

    def mixing(self, places: Places) -> Array:
        in_x = lagrange(self._x_nodes, _log_odds(np.clip(places.x, *_X_RANGE)))
        in_Q = lagrange(self._Q_nodes, np.log(np.clip(places.Q, *_Q_RANGE)))
        return (in_x[..., None] * in_Q[..., None, :]).reshape(*places.x.shape, len(self.grid))


def _log_odds(x: Array) -> Array:
    return np.asarray(np.log(x / (1 - x)))


class FactorisedProton(Distribution):
    """The six light quarks and antiquarks share one profile, which depends on x and Q."""

    particle = 2212
    flavours = LIGHT_QUARKS
    profile_model = PROTON_MODEL
    domain = ScaleDomain()
    provides = frozenset({FACTORISED_TMDS})

    @classmethod
    def named(cls, name: str, settings: TheorySettings) -> Self | None:
        return cls(name, settings) if name == PROTON and settings.order is None else None

    def collinear_sets(self) -> Sequence[CollinearSet]:
        return [CollinearSet(PDF, "PDF", self.settings.pdf_eigenvectors, _load)]

    def models(self, settings: Stage2) -> Mapping[str, Model]:
        return {self.profile_model: chosen_profile(settings, self.domain)}

    def tmds(self, replicas: "Replicas") -> "FactorisedTmds":
        return FactorisedTmds(self, replicas)

    def true_tmds(
        self,
        truth: Truth,
        collinear: Mapping[str, PdfTable],
        pids: Sequence[int],
        where: Sequence[Array],
    ) -> Array:
        x, k, Q = where
        profile = true_profile(truth, x, k, Q)
        return np.array([collinear[PDF].xf(pid, x, Q)[0] / x * profile for pid in pids])

    def description(self) -> Description:
        return FACTORISED

    def conventions(self, theory: "Theory", settings: Stage2) -> Conventions:
        factor = self.settings.hard_factor
        definitions = {"Convention": _CONVENTION, "ProfileKtMax": settings.quadrature.k_max}
        return Conventions(int(factor == "nlo"), definitions, {"KperpHardFactor": factor})


def _load(config: Config, window: Window) -> PdfTable:
    scales = min(Q_RANGE[0], window.Q_low), max(Q_RANGE[1], window.Q_high)
    return load_pdf(config.pdf, scales, min(X_MIN, window.x_low))


class FactorisedTmds:
    """Each replica's own PDF times its profile. The calls are those of `Tmds`."""

    def __init__(self, proton: FactorisedProton, replicas: "Replicas") -> None:
        self._proton, self._pdfs = proton, replicas.pdfs
        self._profile = replicas.profile_of(proton.profile_model)

    def k_space(self, pid: int, x: Array, k: Array, Q: Array) -> Array:
        return self.collinear(pid, x, Q) * self._profile.in_k(self._proton.places(pid, x, Q), k)

    def b_space(self, pid: int, x: Array, b: Array, Q: Array) -> Array:
        return self.collinear(pid, x, Q) * self._profile.in_b(self._proton.places(pid, x, Q), b)

    def collinear(self, pid: int, x: Array, Q: Array) -> Array:
        return self._pdfs.xf(pid, x, Q) / x

    def change_of_scale(self, Q: Array, mu: Array) -> Array:
        raise NotImplementedError("callers first require the feature COLLINS_SOPER")

    def collins_soper(self, b: Array, mu: Array) -> Array:
        raise NotImplementedError("callers first require the feature COLLINS_SOPER")
