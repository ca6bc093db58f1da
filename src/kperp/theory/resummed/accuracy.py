"""The logarithmic order, and the choice of the scale μ_b."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from kperp.config.physics import TheorySettings
from kperp.errors import KperpError


class Loops(NamedTuple):
    """The highest power of a = α_s/4π that is kept."""

    matching: int  # in C and H
    evolution: int  # in K and γ_F
    cusp: int  # in γ_K


ORDERS = {
    "NLL": Loops(0, 1, 2),
    "NLL'": Loops(1, 1, 2),
    "NNLL": Loops(1, 2, 3),
    "NNLL'": Loops(2, 2, 3),
    "N3LL": Loops(2, 3, 4),
}


@dataclass(frozen=True)
class Accuracy:
    """The settings of the perturbative part. The PDF set's own α_s serves at every order."""

    order: str = "N3LL"
    scale: Literal["smooth", "map"] = "smooth"
    mu0: float = 1.65  # GeV; where μ_b freezes at large b

    @classmethod
    def of(cls, settings: TheorySettings) -> Self:
        """The perturbative settings among those of a theory with evolution."""
        return cls(**settings.model_dump(include={"order", "scale", "mu0"}))

    def __post_init__(self) -> None:
        if self.order not in ORDERS:
            raise KperpError(f"no order {self.order!r}; choose one of {', '.join(ORDERS)}")
        if self.scale not in ("smooth", "map"):
            raise KperpError(f"no scale {self.scale!r}; choose smooth or map")
        if not self.mu0 > 0:
            raise KperpError(f"μ0 = {self.mu0:g} GeV is not positive")

    @property
    def loops(self) -> Loops:
        """The powers of a that this order keeps."""
        return ORDERS[self.order]
