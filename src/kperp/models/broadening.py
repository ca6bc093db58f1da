"""The learned broadening of a parton's transverse momentum in a nucleus.

A nucleus of A nucleons multiplies the TMD in b by exp(−a (A^{1/3} − 1) b²/4), so that the intrinsic
⟨k²⟩ grows by a (A^{1/3} − 1), in proportion to the path through it (Alrashed et al.,
arXiv:2107.12401). The one parameter a has the prior 0 ± 0.1 GeV².
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array, Tensor
from kperp.models.curve import CurveModel
from kperp.pdf.nuclear import HEAVIEST_FREE

# The name under which its weights are stored.
BROADENING_MODEL = "broadening"
PRIOR_WIDTH = 0.1  # GeV²


def path_length(A: ArrayLike) -> Array:
    """A^{1/3} − 1, the factor on a for a nucleus of A nucleons. It is zero for free nucleons."""
    A = np.asarray(A, float)
    return np.where(A > HEAVIEST_FREE, np.cbrt(A) - 1, 0.0)


class Broadening(CurveModel):
    """g(b) = a b²/4, whose rate is a nucleus's `path_length`."""

    description = "a Gaussian whose ⟨k²⟩ grows with the cube root of A"

    def __init__(self) -> None:
        super().__init__(["a"], unit=PRIOR_WIDTH)

    def curve(self, parameters: Sequence[Tensor], b: Array) -> Tensor:
        return parameters[0] * (self.unit * b**2 / 4)

    def slopes(self, parameters: Sequence[Tensor], b: Array) -> list[Tensor]:
        return [self.curve([0 * parameters[0] + 1], b)]
