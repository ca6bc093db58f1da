"""The TMDs of the average nucleon of a nucleus, or of a compound of several.

With f̃ the proton's TMD and q′ the isospin partner of q, a nucleus (A, Z) has

    f̃_q^A(x, b; Q) = R_q^A(x, μ_b) · [(Z/A) f̃_q + (1 − Z/A) f̃_q′] · exp(−a (A^{1/3} − 1) b²/4)

R is a collinear ratio, which multiplies the matched PDFs after the isospin mixture. A compound is
the mean over its nucleons. Up to deuterium the nucleons are free: R = 1, and nothing is broadened.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import Cuts, TheorySettings
from kperp.config.run import Config
from kperp.config.training import Stage2, Truth
from kperp.data.targets import target
from kperp.errors import KperpError
from kperp.features import NUCLEI
from kperp.models.broadening import BROADENING_MODEL, Broadening, path_length
from kperp.models.model import Model
from kperp.models.places import Places
from kperp.pdf.nuclear import HEAVIEST_FREE, NuclearRatios
from kperp.pdf.nuclear_sets import load_ratios
from kperp.pdf.table import PdfTable
from kperp.theory.description import Description
from kperp.theory.distribution import PROTON, CollinearSet, Conventions, Tmds, Window
from kperp.theory.nucleus.description import describe_nuclei
from kperp.theory.nucleus.isospin import NUCLEAR, nucleon_partons
from kperp.theory.nucleus.tmds import NuclearTmds
from kperp.theory.proton.evolved import EvolvedProton
from kperp.theory.resummed.tmd import PerturbativeTmd
from kperp.theory.support import Support, with_both_ends

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory

_NUCLEONS = {"p": 2212, "n": 2112}
_CONVENTION = (
    " F is that of the average nucleon of the target: the mixture of protons and neutrons, times "
    "a collinear nuclear ratio at mu_b, and broadened in kT. Up to deuterium it is the mixture."
)


class Term(NamedTuple):
    """One of the proton's partons, as part of the TMD of the flavour `pid` in a target."""

    share: float  # of the target's nucleons in which it has that flavour
    nucleus: "Nucleus"
    source: int  # its PDG id in the proton
    pid: int

    def ratio(self, collinear: Mapping[str, PdfTable], x: Array, mu: Array) -> Array:
        """R of shape (members, *broadcast shape), or 1 for free nucleons."""
        if not self.nucleus.is_bound:
            return np.ones(())
        return NuclearRatios(collinear[NUCLEAR]).ratio(self.nucleus.A, self.pid, x, mu)

    def perturbative(
        self, of_proton: PerturbativeTmd, collinear: Mapping[str, PdfTable]
    ) -> PerturbativeTmd:
        """The proton's perturbative TMD of the `source`, times R."""
        return of_proton.rescaled(self.source, partial(self.ratio, collinear))


class Nucleus(EvolvedProton):
    """A target of `kperp.data.targets`. Its profiles, labels and PDFs are the proton's.

    Attributes:
        is_bound: Whether it holds a nucleus that is heavier than deuterium.
    """

    # Those that the beams of pions and of protons annihilate most.
    judged_partons = (2, -2)

    def __init__(self, name: str, settings: TheorySettings) -> None:
        self._target = target(name)
        super().__init__(self._target.name, settings)
        nuclei = self._target.nuclei
        self.is_bound = any(nucleus.A > HEAVIEST_FREE for nucleus in nuclei)
        # The PDG's 10LZZZAAAI. A compound has no id.
        of_nucleus = 10**9 + 10**4 * nuclei[0].Z + 10 * nuclei[0].A if len(nuclei) == 1 else 0
        self.particle = _NUCLEONS.get(self.name, of_nucleus)
        if self.is_bound:
            self.provides |= {NUCLEI}

    @classmethod
    def named(cls, name: str, settings: TheorySettings) -> Self | None:
        if name == PROTON or not settings.order:
            return None
        try:
            nucleus = cls(name, settings)
        except KperpError:
            return None
        if nucleus.is_bound and not settings.nuclear:
            raise KperpError(
                f"this theory has no TMDs for the nucleus {nucleus.name}, since it takes every "
                f"target for free nucleons; {NUCLEI.remedy}"
            )
        return nucleus

    @property
    def A(self) -> int:
        """The number of nucleons. A compound has none: ask each nucleus of its `terms`."""
        (nucleus,) = self._target.nuclei
        return nucleus.A

    def terms(self, pid: int) -> Iterator[Term]:
        """The proton's partons that make up this flavour, in each of the target's nuclei."""
        for part in self._target.nuclei:
            nucleus = type(self)(part.symbol, self.settings)
            for source, share in nucleon_partons(pid, part.Z / part.A).items():
                yield Term(part.share * share, nucleus, source, pid)

    def collinear_sets(self) -> Sequence[CollinearSet]:
        ratios = CollinearSet(NUCLEAR, "nuclear", self.settings.pdf_eigenvectors, self._load_ratios)
        return [*super().collinear_sets(), *([ratios] if self.is_bound else [])]

    def models(self, settings: Stage2) -> Mapping[str, Model]:
        broadening = {BROADENING_MODEL: Broadening()} if self.is_bound else {}
        return {**super().models(settings), **broadening}

    def description(self) -> Description:
        nuclear = self.settings.nuclear
        return describe_nuclei(nuclear) if nuclear and self.is_bound else super().description()

    def rates(self, Q: Array) -> Mapping[str, Array]:
        if not self.is_bound:
            return super().rates(Q)
        return {**super().rates(Q), BROADENING_MODEL: np.full(np.shape(Q), path_length(self.A))}

    def tmds(self, replicas: "Replicas") -> Tmds:
        return NuclearTmds(self, replicas)

    def places(self, pid: int, x: Array, Q: Array) -> Places:
        raise KperpError(
            f"{self.name} has no profile of its own: it mixes the proton's, and adds "
            f"`broadening(A)` to their ⟨k²⟩. Ask for `tmd` or `tmd_b` with hadron={self.name!r}"
        )

    def support(self, probes: pd.DataFrame, cuts: Cuts) -> Support:
        """Only data on nuclei say how they differ from free nucleons."""
        of_nuclei = probes[probes["hadron"] != PROTON]
        if self.is_bound and len(of_nuclei):
            return super().support(with_both_ends(of_nuclei), cuts)
        return super().support(probes, cuts)

    def true_factor(self, truth: Truth, label: Array | int, x: Array, Q: Array, b: Array) -> Array:
        broadening = np.exp(-(truth.broadening or 0) * path_length(self.A) * b**2 / 4)
        return np.asarray(super().true_factor(truth, label, x, Q, b) * broadening)

    def true_tmds(
        self,
        truth: Truth,
        collinear: Mapping[str, PdfTable],
        pids: Sequence[int],
        where: Sequence[Array],
    ) -> Array:
        of_proton, (x, k, Q) = self.perturbative(collinear), where

        def of_term(term: Term) -> Array:
            factor = partial(term.nucleus.true_factor, truth, self.true_label(term.source))
            tmd = term.perturbative(of_proton, collinear)
            return np.asarray(term.share * tmd.k_space(term.source, x, k, Q, factor)[0])

        return np.array([sum(map(of_term, self.terms(pid))) for pid in pids])

    def conventions(self, theory: "Theory", settings: Stage2) -> Conventions:
        conventions = super().conventions(theory, settings)
        conventions.definitions["Convention"] += _CONVENTION
        conventions.settings["KperpTarget"] = self.name
        if self.is_bound:
            conventions.settings["KperpNuclearRatio"] = theory.collinear[NUCLEAR].name
        return conventions

    def _load_ratios(self, config: Config, window: Window) -> PdfTable:
        assert self.settings.nuclear, "`named` gives no bound nucleus without these settings"
        return load_ratios(self.settings.nuclear)
