"""Settings of the figures and the report."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from kperp.config.section import Section
from kperp.resources import DATA

Fraction = Annotated[float, Field(gt=0, lt=1)]


class Figures(Section):
    """The default kinematics are those of the paper's figures."""

    dpi: int = Field(150, ge=30, le=600)
    k_max: float = Field(3.0, ge=0.1, le=20)
    tmd_x: Fraction = 0.1
    tmd_Q: PositiveFloat = 4.5
    slice_x: tuple[Fraction, ...] = Field((0.1, 0.2, 0.3, 0.4, 0.5), min_length=1, max_length=8)
    slice_Q: tuple[PositiveFloat, ...] = Field((4.5, 7.5), min_length=1)
    surface_Q: PositiveFloat = 7.5
    surface_k: tuple[NonNegativeFloat, ...] = Field((0.25, 0.75), min_length=1, max_length=4)
    # None for the built-in table, whose place depends on the install.
    comparison: Path | None = None

    @property
    def comparison_file(self) -> Path:
        """The table of other fits' curves: the user's, or else MAP22's."""
        return (self.comparison or DATA / "comparison" / "MAP22.csv").expanduser()
