"""The proton's TMDs with Collins-Soper evolution."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from kperp.config.physics import TheorySettings
from kperp.config.run import Config
from kperp.config.training import Stage2
from kperp.features import FLAVOURED_PROFILES
from kperp.models.choice import PROTON_MODEL, chosen_profile
from kperp.models.model import Model
from kperp.pdf.sets import WIDE_Q_RANGE, WIDE_X_MIN, load_wide_pdf
from kperp.pdf.table import PdfTable
from kperp.theory.description import Description
from kperp.theory.distribution import PDF, PROTON, CollinearSet, Window
from kperp.theory.proton.description import describe_evolved
from kperp.theory.proton.labels import LABELS, label_of
from kperp.theory.resummed.distribution import EvolvedDistribution
from kperp.theory.resummed.intrinsic import IntrinsicDomain
from kperp.theory.resummed.tmd import PerturbativeTmd

# The values of x at which each label's profile is evaluated: in training, and for results.
_TRAINING_PLACES, _FINE_PLACES = 15, 32


class EvolvedProton(EvolvedDistribution):
    """With `theory.flavours`, each of LABELS has an intrinsic profile; else all share one."""

    particle = 2212
    profile_model = PROTON_MODEL
    # In the truths of closure tests, u and d̄ are wider than d and ū.
    true_widening = np.array([0.5, -0.5, -0.5, 0.5, 0])

    def __init__(self, name: str, settings: TheorySettings) -> None:
        super().__init__(name, settings)
        # A common profile bends more sharply in x, and can afford more places.
        used, density = (len(LABELS), 1) if settings.flavours else (1, 2)
        self.domain = IntrinsicDomain(LABELS, used, density * _FINE_PLACES)
        self.training_domain = IntrinsicDomain(LABELS, used, density * _TRAINING_PLACES)
        if settings.flavours:
            self.provides |= {FLAVOURED_PROFILES}

    @classmethod
    def named(cls, name: str, settings: TheorySettings) -> Self | None:
        return cls(name, settings) if name == PROTON and settings.order else None

    def collinear_sets(self) -> Sequence[CollinearSet]:
        return [CollinearSet(PDF, "PDF", self.settings.pdf_eigenvectors, self._load)]

    def models(self, settings: Stage2) -> Mapping[str, Model]:
        profile = {self.profile_model: chosen_profile(settings, self.domain)}
        return {**profile, **super().models(settings)}

    def description(self) -> Description:
        return describe_evolved(self.accuracy, bool(self.settings.flavours))

    def label(self, pid: int) -> int:
        return label_of(pid) if self.settings.flavours else 0

    def true_label(self, pid: int) -> int:
        return label_of(pid)

    def perturbative(self, collinear: Mapping[str, PdfTable]) -> PerturbativeTmd:
        return PerturbativeTmd(collinear[PDF], self.accuracy)

    def _load(self, config: Config, window: Window) -> PdfTable:
        scales = self.accuracy.mu0, max(WIDE_Q_RANGE[1], window.Q_high)
        return load_wide_pdf(config.pdf, min(WIDE_X_MIN, window.x_low), scales)
