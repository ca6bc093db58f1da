"""Settings of SIDIS multiplicities and of their fragmentation functions (docs/sidis.md)."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from kperp.config.extension import Extension, NamedSet
from kperp.config.section import Section
from kperp.config.studies import Variants
from kperp.resources import DATA

if TYPE_CHECKING:
    from kperp.config.physics import Cuts

# The built-in fragmentation functions. Only the first has errors and unidentified hadrons.
FRAGMENTATION_SETS = ("JAM20", "DSS")
EMBEDDED_FFS = {name: DATA / "fragmentation" / f"{name}.h5" for name in FRAGMENTATION_SETS}
# What `cuts.sidis_qT_over_Q` and `cuts.sidis_z` are unless they are set.
DEFAULT_CUT, DEFAULT_Z = 0.25, (0.2, 0.8)


class SidisCuts(Section):
    """The keys of `cuts` for multiplicities. Null gives the default."""

    sidis_qT_over_Q: float | None = Field(None, gt=0, le=1)  # on P_T/(zQ)
    sidis_z: tuple[NonNegativeFloat, PositiveFloat] | None = None  # must hold a bin of z

    @field_validator("sidis_z")
    @classmethod
    def _lower_z_first(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and ends[0] >= ends[1]:
            raise ValueError("give the lower z first")
        return ends


class FragmentationSets(Section):
    """The collinear FFs of each hadron: a built-in set, or an LHAPDF set's name or folder."""

    pion: str = Field(FRAGMENTATION_SETS[0], min_length=1)
    kaon: str = Field(FRAGMENTATION_SETS[0], min_length=1)
    # Of all charged hadrons. The built-in set adds its other hadrons to `pion` and `kaon`.
    charged: str = Field(FRAGMENTATION_SETS[0], min_length=1)

    @field_validator("charged")
    @classmethod
    def _has_other_hadrons(cls, name: str) -> str:
        if name in FRAGMENTATION_SETS[1:]:
            raise ValueError(f"the built-in {name} has only pions and kaons; leave `charged` out")
        return name


class Sidis(Extension):
    """The section `theory.sidis`."""

    preset = "sidis"
    tables = ("HERMES", "COMPASS")
    truth_keys = ("fragmentation",)

    fragmentation: FragmentationSets = FragmentationSets()
    # With shape_only, each panel's normalisation is nearly free.
    omega: Literal["computed", "shape_only"] = "computed"
    # In GeV. The integrals over a bin start here. It stays when the budget varies μ0.
    lowest_Q: float = Field(1.65, ge=1)

    def named_sets(self) -> list[NamedSet]:
        return [
            NamedSet(name, f"sidis.fragmentation.{hadron}", EMBEDDED_FFS)
            for hadron, name in self.fragmentation
        ]

    def variations(self, cuts: "Cuts") -> dict[str, Variants]:
        """The other treatment of ω, the other built-in FFs, and twice the cut on P_T/(zQ)."""
        omega = "shape_only" if self.omega == "computed" else "computed"
        cut = cuts.sidis_qT_over_Q or DEFAULT_CUT
        cut = float(f"{2 * cut if cut < 2 * DEFAULT_CUT else cut / 2:.4g}")
        sets = {
            name: {"pion": name, "kaon": name, "charged": FRAGMENTATION_SETS[0]}
            for name in FRAGMENTATION_SETS
        }
        return {
            "omega": {omega: {"theory": {"sidis": {"omega": omega}}}},
            "fragmentation": {
                name: {"theory": {"sidis": {"fragmentation": of_hadrons}}}
                for name, of_hadrons in sets.items()
                if of_hadrons != self.fragmentation.model_dump()
            },
            "sidis_cut": {f"qT_{cut:g}".replace(".", ""): {"cuts": {"sidis_qT_over_Q": cut}}},
        }
