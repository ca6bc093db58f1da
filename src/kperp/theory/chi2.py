"""The χ² that the project reports: min over η of Σ [(A − T·exp(Bη)) / σ]² + |η|²."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from kperp.arrays import Array


@dataclass(frozen=True)
class Profiled:
    shifts: Array  # η
    covariance: Array  # of η, at a fixed kernel
    scale: Array  # exp(Bη) at every point
    pulls: Array  # (A − T·exp(Bη)) / σ at every point


def profile_shifts(
    value: Array, sigma: Array, theory: Array, basis: Array, used: Array
) -> Profiled:
    """Solve for η on the `used` points, and apply it to all."""

    def residuals(shifts: Array) -> Array:
        return np.r_[((theory * np.exp(basis @ shifts) - value) / sigma)[used], shifts]

    def jacobian(shifts: Array) -> Array:
        slopes = (theory * np.exp(basis @ shifts) / sigma)[used, None] * basis[used]
        return np.vstack([slopes, np.eye(len(shifts))])

    found = least_squares(residuals, np.zeros(basis.shape[1]), jacobian, ftol=1e-12, xtol=1e-12)
    scale = np.exp(basis @ found.x)
    covariance = np.linalg.inv(found.jac.T @ found.jac)
    return Profiled(found.x, covariance, scale, (value - theory * scale) / sigma)
