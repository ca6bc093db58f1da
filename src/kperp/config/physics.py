"""Settings that define the observable and its prediction."""

from typing import Any, Literal, Self, get_args

from pydantic import Field, PositiveFloat, field_validator, model_validator

from kperp.config.extension import Extension
from kperp.config.section import Section
from kperp.config.sidis import Sidis, SidisCuts
from kperp.resources import NUCLEAR_RATIOS

Order = Literal["NLL", "NLL'", "NNLL", "NNLL'", "N3LL"]
ORDERS = get_args(Order)
# The sections that further Processes add to `theory`, by their keys.
EXTENSIONS: dict[str, type[Extension]] = {"sidis": Sidis}


class DrellYanCuts(Section):
    """The keys of `cuts` for Drell-Yan cross-sections and their ratios."""

    qT_over_Q: float = Field(0.2, gt=0, le=1)
    veto: tuple[float, float] | None = (9.0, 11.0)
    edges: bool | None = None  # cut on Q_low and the top of a qT bin, not on the centres
    lowest_Q: dict[str, PositiveFloat] | None = None  # by data set; lower mass bins are dropped
    ratio_qT_over_Q: float | None = Field(None, gt=0, le=1)  # for ratios; qT_over_Q unless set
    pion_xF: float | None = Field(None, gt=-1, le=1)  # pion data that reach beyond it are dropped

    @field_validator("veto")
    @classmethod
    def _lower_mass_first(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and ends[0] >= ends[1]:
            raise ValueError("give the lower mass first")
        return ends


class Cuts(SidisCuts, DrellYanCuts):
    """Which points are fitted, which only test the fit, and which are dropped."""


class Nuclear(Section):
    """Where the collinear ratio R of nuclei comes from."""

    # A built-in ratio, or the LHAPDF sets of one analysis: one for each nucleus.
    ratio: str | tuple[str, ...] = Field(NUCLEAR_RATIOS[0], min_length=1)
    # The LHAPDF set of the free proton on which those were built.
    baseline: str | None = Field(None, min_length=1)

    @property
    def sets(self) -> tuple[str, ...]:
        """The names in `ratio`."""
        return (self.ratio,) if isinstance(self.ratio, str) else self.ratio

    @model_validator(mode="after")
    def _built_in_or_with_a_baseline(self) -> Self:
        is_built_in = len(self.sets) == 1 and self.sets[0] in NUCLEAR_RATIOS
        if is_built_in and self.baseline:
            raise ValueError(f"the built-in {self.sets[0]} is a ratio already; drop `baseline`")
        if not is_built_in and not self.baseline:
            raise ValueError(
                f"`ratio` is none of {', '.join(NUCLEAR_RATIOS)}; LHAPDF nuclear sets need "
                "`baseline`, the set of the free proton on which they were built"
            )
        return self


class TheorySettings(Section):
    """The `theory` section. An `order` selects the evolved theory."""

    hard_factor: PositiveFloat | Literal["nlo"] = 2.0
    target: Literal["proton", "isospin"] = "proton"
    mass_bin: Literal["centre", "integrate"] = "centre"
    nuisances: bool = False
    pdf_eigenvectors: int = Field(10, ge=0, le=100)
    # The evolved theory; null for the paper's, which has no evolution.
    order: Order | None = None
    scale: Literal["smooth", "map"] | None = None
    mu0: PositiveFloat | None = None
    flavours: bool | None = None
    # With null, a named target means its isospin alone.
    nuclear: Nuclear | None = None
    # The PDFs of pion beams: a built-in set, or an LHAPDF set's name or folder.
    pion: str | None = Field(None, min_length=1)
    # Multiplicities and fragmentation functions. With null, any such data take the defaults.
    sidis: Sidis | None = None
    # A Process of the user's own: "module:Class", or the name of one that has been imported.
    implementation: str | None = None

    @property
    def extensions(self) -> dict[str, Extension]:
        """Those of the `EXTENSIONS` that are set, by their keys."""
        return {key: section for key in EXTENSIONS if (section := getattr(self, key))}

    @field_validator("order", mode="before")
    @classmethod
    def _as_typed_or_printed(cls, order: Any) -> Any:
        if isinstance(order, str):
            return order.upper().replace("³", "3").replace("′", "'").replace("’", "'")
        return order

    @model_validator(mode="after")
    def _hadrons_are_evolved(self) -> Self:
        if (self.nuclear or self.pion) and not (self.order and self.target == "isospin"):
            raise ValueError(
                "`nuclear` and `pion` need an `order` and `target: isospin`; "
                "choose `preset: hadrons`"
            )
        for key, extension in self.extensions.items():
            if not self.order:
                raise ValueError(f"`{key}` needs an `order`; choose `preset: {extension.preset}`")
        return self


Theory = TheorySettings  # its released name
