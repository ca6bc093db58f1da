"""Settings that define the observable and its prediction."""

from typing import Any, Literal, get_args

from pydantic import Field, PositiveFloat, field_validator

from kperp.config.section import Section

Order = Literal["NLL", "NLL'", "NNLL", "NNLL'", "N3LL"]
ORDERS = get_args(Order)


class Cuts(Section):
    """Which points are fitted, which only test the fit, and which are dropped."""

    qT_over_Q: float = Field(0.2, gt=0, le=1)
    veto: tuple[float, float] | None = (9.0, 11.0)
    edges: bool | None = None  # cut on Q_low and the top of a qT bin, not on the centres
    lowest_Q: dict[str, PositiveFloat] | None = None  # by data set; lower mass bins are dropped

    @field_validator("veto")
    @classmethod
    def _ordered(cls, veto: tuple[float, float] | None) -> tuple[float, float] | None:
        if veto and veto[0] >= veto[1]:
            raise ValueError("give the lower mass first")
        return veto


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
    # A Process of the user's own: "module:Class", or the name of one that has been imported.
    implementation: str | None = None

    @field_validator("order", mode="before")
    @classmethod
    def _as_typed_or_printed(cls, order: Any) -> Any:
        if isinstance(order, str):
            return order.upper().replace("³", "3").replace("′", "'").replace("’", "'")
        return order


Theory = TheorySettings  # its released name
