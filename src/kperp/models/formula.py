"""What a user writes to fit a parametrisation of their own in place of the network."""

import math
from dataclasses import dataclass
from typing import ClassVar

from kperp.errors import KperpError


@dataclass(frozen=True)
class Parameter:
    """A parameter's prior. The fit starts at `mean`, and each replica draws its own centre.

    Attributes:
        mean: The centre of the prior.
        width: Its standard deviation. For a `positive` parameter it is that of the logarithm.
        positive: Whether the parameter is mean · exp(width · θ), and not mean + width · θ, for a
            θ with a unit normal prior.
        per_label: Whether each class of partons has a value of its own.
    """

    mean: float
    width: float
    positive: bool = False
    per_label: bool = False

    def __post_init__(self) -> None:
        if not (math.isfinite(self.mean) and 0 < self.width < math.inf):
            raise KperpError(f"{self} needs a finite mean and a positive width")
        if self.positive and self.mean <= 0:
            raise KperpError(f"{self} is positive, so its mean must be")


class Formula:
    """A profile in closed form. A subclass lists its `parameters` and has one of two methods.

    `profile` gives s at k in GeV, and `profile_b` its transform s̃ at b in GeV⁻¹. Neither need be
    normalised: kperp gives s unit mass, or sets s̃(0) = 1. The method names the arguments that it
    wants: every parameter, `k` or `b`, and any of `x`, `Q` and `label`; `**p` takes all other
    parameters. They are NumPy arrays that broadcast, so any function of NumPy or SciPy may be used.

    `label` is the name of the parton's class: "u", "d", "ubar", "dbar" or "rest". In a fit with
    evolution the profile is the intrinsic part of the TMD, and has no `Q`. In one without, it is
    common to all partons, and has no `label`.
    """

    parameters: ClassVar[dict[str, Parameter]] = {}
