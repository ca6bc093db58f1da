"""The TMDs of π⁻ and π⁺.

They have the proton's formula, with the pion's PDFs and one profile of its own for all flavours.
The matching, the Sudakov factor, α_s, the quark masses and the Collins-Soper kernel are the
proton's. The collinear set is that of the π⁻, whose charge conjugate is the π⁺.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import Cuts, TheorySettings
from kperp.config.run import Config
from kperp.config.training import Stage2, Truth
from kperp.errors import KperpError
from kperp.features import PION
from kperp.models.choice import chosen_profile
from kperp.models.model import Model
from kperp.pdf.locate import EMBEDDED_PIONS
from kperp.pdf.pion import load_pion
from kperp.pdf.table import PdfTable
from kperp.theory.description import Description
from kperp.theory.distribution import PROTON, CollinearSet, Tmds, Window
from kperp.theory.proton.evolved import EvolvedProton
from kperp.theory.resummed.distribution import EvolvedDistribution
from kperp.theory.resummed.evolved_tmds import EvolvedTmds
from kperp.theory.resummed.intrinsic import IntrinsicDomain
from kperp.theory.resummed.tmd import PerturbativeTmd
from kperp.theory.support import Support, with_both_ends

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas

# The name of its collinear set, and that of the Model of its profile.
PION_SET = PION_MODEL = "pion"
PIONS = {"pi-": -211, "pi+": 211}
# The one class of its partons, under the name that a user's Formula knows for "any other".
_LABELS = ("rest",)
# The values of x at which the profile is evaluated: in training, and for results.
_TRAINING_PLACES, _FINE_PLACES = 15, 32
# Pion beams reach down to x = 0.2. Over the proton's range only four of training's places would
# lie between there and 0.7, and the network would bend between them unseen.
_LEAST_X = 0.05
_GLUON = 21
# The paper of the default set, which that set's own files do not name.
_PAPERS = {"xFitterPI": ("I. Novikov et al., arXiv:2002.02902",)}


class Pion(EvolvedDistribution):
    """Both charges share one profile and one collinear set."""

    profile_model, collinear_set = PION_MODEL, PION_SET
    true_widening = np.zeros(len(_LABELS))
    provides = EvolvedDistribution.provides | {PION}

    def __init__(self, name: str, settings: TheorySettings) -> None:
        super().__init__(name, settings)
        self.particle = PIONS[name]
        # All flavours share the profile, so the valence quark that the data see stands for them.
        self.judged_partons = (self.in_collinear_set(-2),)
        self.domain = IntrinsicDomain(_LABELS, 1, _FINE_PLACES, _LEAST_X)
        self.training_domain = IntrinsicDomain(_LABELS, 1, _TRAINING_PLACES, _LEAST_X)

    @classmethod
    def named(cls, name: str, settings: TheorySettings) -> Self | None:
        if name not in PIONS:
            return None
        if not (settings.order and settings.pion):
            raise KperpError(f"this theory has no TMDs for the hadron {name!r}; {PION.remedy}")
        return cls(name, settings)

    def collinear_sets(self) -> Sequence[CollinearSet]:
        return [CollinearSet(PION_SET, "pion PDF", self.settings.pdf_eigenvectors, self._load)]

    def models(self, settings: Stage2) -> Mapping[str, Model]:
        return {PION_MODEL: chosen_profile(settings, self.domain), **super().models(settings)}

    def description(self) -> Description:
        statement = (
            f"The pion has the PDFs of {self.settings.pion}, one profile of its own for all "
            "flavours, and the proton's Collins-Soper kernel, coupling and quark masses."
        )
        caveat = "The built-in pion set has no error members, so the bands lack its uncertainty."
        is_built_in = self.settings.pion in EMBEDDED_PIONS
        papers = _PAPERS.get(self.settings.pion or "", ())
        return Description((), "", statement, papers, caveat if is_built_in else "")

    def in_collinear_set(self, pid: int) -> int:
        """The parton of the π⁻ that has this parton's distribution."""
        return -pid if self.particle > 0 and pid != _GLUON else pid

    def perturbative(self, collinear: Mapping[str, PdfTable]) -> PerturbativeTmd:
        table = collinear[PION_SET]
        order = [table.pids.index(self.in_collinear_set(pid)) for pid in table.pids]
        return PerturbativeTmd(replace(table, values=table.values[:, order]), self.accuracy)

    def tmds(self, replicas: "Replicas") -> Tmds:
        return _PionTmds(self, replicas)

    def support(self, probes: pd.DataFrame, cuts: Cuts) -> Support:
        return super().support(with_both_ends(probes), cuts)

    def true_factor(self, truth: Truth, label: Array | int, x: Array, Q: Array, b: Array) -> Array:
        return super().true_factor(truth.with_shape(truth.pion), label, x, Q, b)

    def _load(self, config: Config, window: Window) -> PdfTable:
        assert self.settings.pion, "`named` gives no pion without this setting"
        (of_proton,) = EvolvedProton(PROTON, self.settings).collinear_sets()
        return load_pion(self.settings.pion, of_proton.load(config, window))


class _PionTmds(EvolvedTmds):
    """They conjugate the collinear functions of a π⁺."""

    def __init__(self, pion: Pion, replicas: "Replicas") -> None:
        super().__init__(pion, replicas)
        self._pion = pion

    def collinear(self, pid: int, x: Array, Q: Array) -> Array:
        return super().collinear(self._pion.in_collinear_set(pid), x, Q)
