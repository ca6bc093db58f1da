"""The learned, non-perturbative part of the Collins-Soper kernel, which all TMDs share.

    g_K(b) = size · b² / √(1 + b²/4) · exp(spread · Σ_j 0.6ʲ a_j cos(jπ b/(b + 2)))

It is positive, starts as b² and ends linear in b (in GeV⁻¹). The five a_j have unit priors. A TMD
at the scale Q has the factor exp(−g_K(b) ln(Q / REFERENCE_SCALE)).
"""

from collections.abc import Sequence

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.config.training import Prior
from kperp.models.curve import CurveModel
from kperp.numerics.library import library_of

# The name under which its weights are stored.
KERNEL_MODEL = "collins_soper"
MODES = 5
# The scale at which g_K leaves the TMD as it is, in GeV.
REFERENCE_SCALE = 2.0


class CollinsSoperDamping(CurveModel):
    """g_K(b), with the `kernel_size` and `kernel_spread` of a prior."""

    description = "a positive series with five parameters"

    def __init__(self, prior: Prior) -> None:
        super().__init__([f"a{order}" for order in range(MODES)])
        self._prior = prior

    def curve(self, parameters: Sequence[Tensor], b: Array) -> Tensor:
        exponent = sum(a * mode for a, mode in zip(parameters, self._modes(b), strict=True))
        central = self._prior.kernel_size * b**2 / np.sqrt(1 + b**2 / 4)
        return library_of(exponent).exp(exponent) * central

    def slopes(self, parameters: Sequence[Tensor], b: Array) -> list[Tensor]:
        curve = self.curve(parameters, b)
        return [curve * mode for mode in self._modes(b)]

    def _modes(self, b: Array) -> list[Array]:
        spread = self._prior.kernel_spread
        return [spread * 0.6**j * np.cos(np.pi * j * b / (b + 2)) for j in range(MODES)]
