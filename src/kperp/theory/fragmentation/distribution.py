"""The TMD FFs as Distributions, which are named FF_pi+, FF_K-, FF_h+ and so on.

Their x is the hadron's z, and their k is P/z. All share one collinear table and one Model. An
unidentified hadron h± is the sum of three species: π±, K±, and the others.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import Cuts, TheorySettings
from kperp.config.run import Config
from kperp.config.sidis import DEFAULT_CUT, Sidis
from kperp.config.training import Shape, Stage2, Truth
from kperp.errors import KperpError
from kperp.features import FRAGMENTATION
from kperp.models.collins_soper import REFERENCE_SCALE
from kperp.models.model import Model
from kperp.models.places import Places
from kperp.pdf.fragmentation import SPECIES, load_fragmentation, of_species
from kperp.pdf.table import PdfTable
from kperp.theory.description import Description
from kperp.theory.distribution import (
    PDF,
    PROTON,
    CollinearSet,
    Conventions,
    Tmds,
    Window,
    fragmenting_into,
)
from kperp.theory.fragmentation.description import CONVENTION, describe_fragmentation
from kperp.theory.fragmentation.profile import (
    LABELS,
    FragmentationDomain,
    FragmentationNetwork,
    label_of,
)
from kperp.theory.fragmentation.tmd import PerturbativeFragmentation
from kperp.theory.fragmentation.tmds import SpeciesTmds, SummedTmds
from kperp.theory.proton.evolved import EvolvedProton
from kperp.theory.resummed.distribution import EvolvedDistribution
from kperp.theory.support import Support, with_both_ends
from kperp.theory.truths import true_damping, true_transform, width

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory

# The name of the collinear set, and that of the Model of the profiles.
FF_SET = FF_MODEL = "fragmentation"
# Each hadron's species, and its PDG id if it has one.
_KINDS = {"pi": (SPECIES[:1], 211), "K": (SPECIES[1:2], 321), "h": (SPECIES, 0)}
HADRONS = tuple(kind + sign for kind in _KINDS for sign in "+-")
# The values of z at which each label's profile is evaluated: in training, and for results.
_TRAINING_PLACES, _FINE_PLACES = 12, 24
_TRUE_SHAPE = Shape(width=0.2, x_slope=1)  # unless a truth gives its `fragmentation`


class Fragmentation(EvolvedDistribution):
    """The fragmentation into one hadron.

    Attributes:
        species: Those of `kperp.pdf.fragmentation` that the hadron is the sum of.
        charge: ±1.
    """

    profile_model, collinear_set = FF_MODEL, FF_SET
    fraction = "z"
    domain, training_domain = map(FragmentationDomain, (_FINE_PLACES, _TRAINING_PLACES))
    # In the truths of closure tests, unfavoured and heavier hadrons are wider.
    true_widening = np.array([-0.5, 0.5, 0.5, 1, 1, 1])
    provides = EvolvedDistribution.provides | {FRAGMENTATION}

    def __init__(self, name: str, settings: TheorySettings, species: Sequence[str] = ()) -> None:
        """With `species`, it is only that part of the named hadron."""
        super().__init__(name, settings)
        self._kind, self.charge = name.removeprefix(fragmenting_into(""))[:-1], int(name[-1] + "1")
        of_hadron, code = _KINDS[self._kind]
        self.species, self.particle = species or of_hadron, self.charge * code
        # A favoured quark, and an unfavoured one.
        self.judged_partons = (2 * self.charge, self.charge)
        self._sets = (settings.sidis or Sidis()).fragmentation

    @classmethod
    def named(cls, name: str, settings: TheorySettings) -> Self | None:
        if not (isinstance(name, str) and name.startswith(prefix := fragmenting_into(""))):
            return None
        if (hadron := name.removeprefix(prefix)) not in HADRONS:
            raise KperpError(
                f"there are no fragmentation functions into {hadron!r}; "
                f"choose one of {', '.join(HADRONS)}"
            )
        if not settings.order:
            raise KperpError(f"this theory has no {FRAGMENTATION.name}; {FRAGMENTATION.remedy}")
        return cls(name, settings)

    def parts(self) -> list[Self]:
        """The same hadron, for each of its species alone."""
        return [type(self)(self.name, self.settings, [species]) for species in self.species]

    def collinear_sets(self) -> Sequence[CollinearSet]:
        return [CollinearSet(FF_SET, "FF", self.settings.pdf_eigenvectors, self._load)]

    def models(self, settings: Stage2) -> Mapping[str, Model]:
        return {FF_MODEL: FragmentationNetwork(settings, len(LABELS)), **super().models(settings)}

    def description(self) -> Description:
        return describe_fragmentation(self._sets)

    def label(self, pid: int) -> int:
        """That of the first species. Ask each of the `parts` for the labels of h±."""
        return label_of(self.species[0], self.charge, pid)

    def places(self, pid: int, x: Array, Q: Array) -> Places:
        raise KperpError(
            f"{self.name} has no profile in k; ask for `fragmentation` or `fragmentation_b`"
        )

    def table(self, joint: PdfTable) -> PdfTable:
        """This hadron's z·D, from the table of all species."""
        tables = [of_species(joint, species, self.charge) for species in self.species]
        return replace(tables[0], values=np.sum([table.values for table in tables], axis=0))

    def perturbative(self, collinear: Mapping[str, PdfTable]) -> PerturbativeFragmentation:
        table = self.table(collinear[FF_SET])
        # The proton's table has the finer α_s. The FFs' own serves where it is not at hand.
        return PerturbativeFragmentation(table, collinear.get(PDF, table), self.accuracy)

    def tmds(self, replicas: "Replicas") -> Tmds:
        return SummedTmds([SpeciesTmds(part, replicas) for part in self.parts()])

    def support(self, probes: pd.DataFrame, cuts: Cuts) -> Support:
        """A hadron is constrained by its own data. Pions make up most of h±, so those two share."""
        kinds = ("K",) if self._kind == "K" else ("pi", "h")
        names = [fragmenting_into(kind + sign) for kind in kinds for sign in "+-"]
        own = probes[probes["hadron"].isin(names)]
        # No k is supported where the data are all of other hadrons.
        probed = own if len(own) else probes.assign(k=-1.0)
        return Support(with_both_ends(probed), cuts.sidis_qT_over_Q or DEFAULT_CUT, True)

    def true_factor(self, truth: Truth, label: Array | int, x: Array, Q: Array, b: Array) -> Array:
        """The truth's `fragmentation` is a profile in P, so its width in k = P/z is w/z²."""
        truth = truth.with_shape(truth.fragmentation or _TRUE_SHAPE)
        in_P = width(truth, x, Q) * (1 + (truth.flavour_split or 0)) ** self.true_widening[label]
        damping = (Q[..., None] / REFERENCE_SCALE) ** -true_damping(truth, b)
        return np.asarray(true_transform(truth, (in_P / x**2)[..., None], b) * damping)

    def true_tmds(
        self,
        truth: Truth,
        collinear: Mapping[str, PdfTable],
        pids: Sequence[int],
        where: Sequence[Array],
    ) -> Array:
        of_species = EvolvedDistribution.true_tmds
        return np.asarray(
            sum(of_species(part, truth, collinear, pids, where) for part in self.parts())
        )

    def conventions(self, theory: "Theory", settings: Stage2) -> Conventions:
        conventions = super().conventions(theory, settings)
        conventions.definitions["Convention"] = CONVENTION
        return conventions

    def _load(self, config: Config, window: Window) -> PdfTable:
        if not self.settings.sidis:
            raise KperpError(
                "these data are SIDIS multiplicities, which need fragmentation functions; choose "
                "`preset: sidis`, or add `theory: {sidis: {}}` to another preset"
            )
        (of_proton,) = EvolvedProton(PROTON, self.settings).collinear_sets()
        return load_fragmentation(self._sets, of_proton.load(config, window))
