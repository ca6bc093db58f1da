"""Settings that define the observable and its prediction."""

from typing import Literal

from pydantic import Field, PositiveFloat, field_validator

from kperp.config.section import Section


class Cuts(Section):
    qT_over_Q: float = Field(0.2, gt=0, le=1)
    veto: tuple[float, float] | None = (9.0, 11.0)
    edges: bool | None = None  # cut on Q_low and the top of a qT bin, not on the centres

    @field_validator("veto")
    @classmethod
    def _ordered(cls, veto: tuple[float, float] | None) -> tuple[float, float] | None:
        if veto and veto[0] >= veto[1]:
            raise ValueError("give the lower mass first")
        return veto


class TheorySettings(Section):
    hard_factor: PositiveFloat | Literal["nlo"] = 2.0
    target: Literal["proton", "isospin"] = "proton"
    mass_bin: Literal["centre", "integrate"] = "centre"
    nuisances: bool = False
    pdf_eigenvectors: int = Field(10, ge=0, le=100)
    # The name of a `kperp.theory.interface.Theory` of your own.
    implementation: str | None = None


Theory = TheorySettings  # its released name
