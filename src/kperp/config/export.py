"""Settings of the exported grids and models."""

import re
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, field_validator

from kperp.config.section import Section

Format = Literal["neopdf", "lhagrid", "tmdlib"]
_Fraction = Annotated[float, Field(gt=0, lt=1)]


class Export(Section):
    """Which grids `kperp export` writes, and over what ranges."""

    name: str = "kperp"
    description: str = ""
    authors: str = ""
    reference: str = ""
    formats: tuple[Format, ...] = Field(("neopdf", "lhagrid", "tmdlib"), min_length=1)
    # Whose grids are written, as `hadron=` names them; None for all that the fitted data probe.
    hadrons: tuple[str, ...] | None = Field(None, min_length=1)
    # How many of the replicas are written, chosen to keep the mean and the band; None for all.
    members: int | None = Field(None, ge=2)
    # Without these the grids cover the fit's support, or an evolved fit's standard box.
    x_range: tuple[_Fraction, _Fraction] | None = None
    Q_range: tuple[PositiveFloat, PositiveFloat] | None = None
    # Scales the number of knots along each axis.
    density: float = Field(1.0, ge=0.25, le=4)
    # The most by which a rough member's knots may multiply; None gives it what it needs,
    # or for an evolved fit what 30 MB a member allows, in all three formats.
    refinement: float | None = Field(None, ge=1, le=400)

    @field_validator("name")
    @classmethod
    def _fit_for_a_file(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,99}", name):
            raise ValueError(
                "it names files: give a letter or digit, then up to 99 letters, digits or _ . + -"
            )
        return name

    @field_validator("formats")
    @classmethod
    def _each_once(cls, formats: tuple[Format, ...]) -> tuple[Format, ...]:
        return tuple(dict.fromkeys(formats))

    @field_validator("x_range", "Q_range")
    @classmethod
    def _ordered(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and ends[1] < 1.01 * ends[0]:
            raise ValueError("give the lower end first, and an upper end at least 1% above it")
        return ends
