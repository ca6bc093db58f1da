"""Measured values with their errors: how a replica of them is drawn, and their χ²."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from kperp.arrays import Array

# Draws of 1 + δ·r further than this from 1 are redrawn: on both sides, which keeps the mean.
NORMALISATION_LIMIT = 0.8
# The size of a shift that is free: its prior then adds nothing to χ².
FREE = 30.0
RELATIVE = "shift_"


def with_relative_errors(points: pd.DataFrame) -> pd.DataFrame:
    """Each absolute `corr_<name>` as a relative `shift_<name>`, which pseudo-data can share."""
    absolute = points.filter(regex="^corr_")
    size = np.maximum(points["value"].abs(), points["sigma"])
    relative = {
        RELATIVE + name.removeprefix("corr_"): (errors / size).fillna(0.0)
        for name, errors in absolute.items()
    }
    return points.drop(columns=absolute.columns).assign(**relative)


def normalised_panels(points: pd.DataFrame) -> list[Array]:
    """Masks of the spectra that are divided by a total cross-section."""
    if "observable" not in points:
        return []
    panels = points["panel"][points["observable"] == "normalised"]
    return [(points["panel"] == panel).to_numpy() for panel in panels.unique()]


@dataclass(frozen=True)
class Profiled:
    """The minimum of χ² over the nuisances."""

    shifts: Array  # η
    covariance: Array  # of η, at a fixed kernel
    scale: Array  # exp(Bη) at every point
    pulls: Array  # (A − T·exp(Bη)) / σ at every point


@dataclass(frozen=True)
class Measurements:
    """Values, uncorrelated errors, and named correlated shifts of relative size B."""

    value: Array
    sigma: Array
    names: list[str]
    sizes: Array  # of each shift
    pattern: Array  # (points, shifts); B = pattern × sizes

    @classmethod
    def of(cls, points: pd.DataFrame) -> Self:
        """The shifts are each data set's normalisation, then its correlated errors, and last a
        free normalisation for each normalised spectrum. Points beyond the cut change none."""
        sets = {name: (points["dataset"] == name).to_numpy() for name in points["dataset"].unique()}
        fitted = points["fitted"].to_numpy()
        shifts = {f"norm {name}": own * points["norm"].to_numpy() for name, own in sets.items()}
        for name, own in sets.items():
            for column, errors in points.filter(regex=f"^{RELATIVE}").items():
                if errors[own & fitted].any():
                    shifts[f"{name}: {column.removeprefix(RELATIVE)}"] = own * errors.to_numpy()
        for number, own in enumerate(normalised_panels(points), 1):
            shifts[f"free norm {number}, {points['dataset'][own].iloc[0]}"] = own * FREE
        relative = np.transpose([*shifts.values()])
        sizes = np.abs(relative[fitted if fitted.any() else slice(None)]).max(axis=0)
        value, sigma = points[["value", "sigma"]].to_numpy(float).T
        return cls(value, sigma, list(shifts), sizes, relative / np.where(sizes > 0, sizes, 1))

    @property
    def free(self) -> Array:
        """Which shifts have no prior to speak of."""
        return np.asarray(self.sizes == FREE)

    def basis(self, of_theory: Array) -> Array:
        """B of all nuisances: these shifts, then the theory's (points, nuisances)."""
        return np.c_[self.pattern * self.sizes, of_theory]

    def draw_shifts(self, rng: np.random.Generator, lognormal: bool) -> tuple[Array, int]:
        """A factor exp(δ·r) or 1 + δ·r for each shift, and how many were redrawn."""
        sizes = np.where(self.free, 0, self.sizes)
        shifts, redrawn = rng.normal(0, sizes), 0
        while not lognormal and (outside := np.abs(shifts) > NORMALISATION_LIMIT).any():
            redrawn += int(outside.sum())
            shifts[outside] = rng.normal(0, sizes[outside])
        return np.exp(shifts) if lognormal else 1 + shifts, redrawn

    def scale(self, drawn: Array) -> Array:
        """What the factors of `draw_shifts` do to each point."""
        return np.prod(drawn**self.pattern, axis=1)

    def profile(self, theory: Array, of_theory: Array, used: Array) -> Profiled:
        """Minimise Σ [(A − T·exp(Bη)) / σ]² + |η|² on the `used` points, and apply η to all."""
        value, sigma, basis = self.value, self.sigma, self.basis(of_theory)

        def residuals(shifts: Array) -> Array:
            return np.r_[((theory * np.exp(basis @ shifts) - value) / sigma)[used], shifts]

        def jacobian(shifts: Array) -> Array:
            slopes = (theory * np.exp(basis @ shifts) / sigma)[used, None] * basis[used]
            return np.vstack([slopes, np.eye(len(shifts))])

        found = least_squares(residuals, np.zeros(basis.shape[1]), jacobian, ftol=1e-12, xtol=1e-12)
        scale = np.exp(basis @ found.x)
        covariance = np.linalg.inv(found.jac.T @ found.jac)
        return Profiled(found.x, covariance, scale, (value - theory * scale) / sigma)
