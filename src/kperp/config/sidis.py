"""Settings of SIDIS multiplicities and of their fragmentation functions (docs/sidis.md)."""

from typing import Literal

from pydantic import Field, field_validator

from kperp.config.section import Section
from kperp.resources import FRAGMENTATION_SETS

# What `cuts.sidis_qT_over_Q` and `cuts.sidis_z` are unless they are set.
DEFAULT_CUT, DEFAULT_Z = 0.25, (0.2, 0.8)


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


class Sidis(Section):
    """The section `theory.sidis`."""

    fragmentation: FragmentationSets = FragmentationSets()
    # With shape_only, each panel's normalisation is nearly free.
    omega: Literal["computed", "shape_only"] = "computed"
    # In GeV. The integrals over a bin start here. It stays when the budget varies μ0.
    lowest_Q: float = Field(1.65, ge=1)
