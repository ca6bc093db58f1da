"""Measured values with their errors: how a replica of them is drawn, and their χ²."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from kperp.arrays import Array

# Draws of 1 + δ·r further than this from 1 are redrawn: on both sides, which keeps the mean.
NORMALISATION_LIMIT = 0.8
# The size of a shift that is free: its prior then adds nothing to χ².
FREE = 30.0
# The prefixes of the columns that hold a data set's relative errors, and a Process's nuisances.
RELATIVE, OF_THEORY = "shift_", "theory_"
# The name of a source that several data sets may share starts with SHARED. Where a normalisation is
# such a source, the column NORM_SOURCE names it.
SHARED, NORM_SOURCE = "shared source ", "norm_source"


def with_relative_errors(points: pd.DataFrame) -> pd.DataFrame:
    """Replace each absolute error `corr_<name>` by a relative one, `shift_<name>`.

    Pseudo-data can share a relative error. It is taken of |value|, or of σ where that is larger.
    """
    absolute = points.filter(regex="^corr_")
    size = np.maximum(points["value"].abs(), points["sigma"])
    relative = {
        RELATIVE + name.removeprefix("corr_"): (errors / size).fillna(0.0)
        for name, errors in absolute.items()
    }
    # One join, since pandas warns of a table to which a hundred columns are added one by one.
    kept = points.drop(columns=[*absolute.columns, *points.columns.intersection(list(relative))])
    return pd.concat([kept, pd.DataFrame(relative, index=points.index)], axis=1)


def normalised_panels(points: pd.DataFrame) -> list[Array]:
    """A mask over the points for each spectrum that is divided by a total cross-section."""
    if "observable" not in points:
        return []
    panels = points["panel"][points["observable"] == "normalised"]
    return [(points["panel"] == panel).to_numpy() for panel in panels.unique()]


class Source(NamedTuple):
    """A named nuisance η with a unit normal prior, which multiplies predictions by exp(effect · η).

    Sources that have the same name are one nuisance.
    """

    name: str
    effect: Array  # at every point; zero where it does not act


def normalisation_name(points: pd.DataFrame) -> str:
    """The name of the nuisance that is the normalisation of one data set's points."""
    first = points.iloc[0]
    return str(first.get(NORM_SOURCE) or f"norm {first['dataset']}")


def nuisance_sources(points: pd.DataFrame) -> Iterator[Source]:
    """All sources but the collinear sets'. Each replica draws them, in this order.

    They are each data set's normalisation, of which ratios have one for each target, then its
    correlated errors, a free normalisation for each normalised spectrum, and the nuisances of the
    Processes.
    """
    sets = {name: (points["dataset"] == name).to_numpy() for name in points["dataset"].unique()}
    fitted, relative = points["fitted"].to_numpy(), points.filter(regex=f"^{RELATIVE}")
    nuclei = points.reindex(columns=["target", "reference"], fill_value="")
    ratios = np.where(nuclei["reference"] == "", "", nuclei["target"] + "/" + nuclei["reference"])
    for in_set in sets.values():
        source, norm = normalisation_name(points[in_set]), in_set * points["norm"].to_numpy()
        yield Source(source, norm * (ratios == ""))
        for ratio in pd.unique(ratios[in_set & (ratios != "")]):
            yield Source(f"{source}, {ratio}", norm * (ratios == ratio))
    for name, in_set in sets.items():
        for column in relative.columns[relative[in_set & fitted].any()]:
            error, effect = column.removeprefix(RELATIVE), in_set * relative[column].to_numpy()
            yield Source(error if error.startswith(SHARED) else f"{name}: {error}", effect)
    for number, panel in enumerate(normalised_panels(points), 1):
        yield Source(f"free norm {number}, {points['dataset'][panel].iloc[0]}", panel * FREE)
    for column, effect in points.filter(regex=f"^{OF_THEORY}").items():
        yield Source(column.removeprefix(OF_THEORY), effect.to_numpy())


@dataclass(frozen=True)
class Profiled:
    """The minimum of χ² over the nuisances."""

    shifts: Array  # η
    covariance: Array  # of η, at a fixed kernel
    scale: Array  # exp(Bη) at every point
    pulls: Array  # (A − T·exp(Bη)) / σ at every point


@dataclass(frozen=True)
class Measurements:
    """Measured values with their uncorrelated errors, and their named correlated shifts.

    Shifts η, each with a unit normal prior, multiply the predictions by exp(Bη). The matrix B has
    the shape (points, shifts).
    """

    value: Array
    sigma: Array
    names: list[str]
    sizes: Array  # of each shift
    pattern: Array  # (points, shifts); B = pattern × sizes

    @classmethod
    def of(cls, points: pd.DataFrame) -> Self:
        """The measurements of some points. Those beyond the cut change no shift."""
        shifts: dict[str, Array] = {}
        for source in nuisance_sources(points):
            shifts[source.name] = shifts.get(source.name, 0) + source.effect
        relative, fitted = np.transpose([*shifts.values()]), points["fitted"].to_numpy()
        sizes = np.abs(relative[fitted if fitted.any() else slice(None)]).max(axis=0)
        value, sigma = points[["value", "sigma"]].to_numpy(float).T
        return cls(value, sigma, list(shifts), sizes, relative / np.where(sizes > 0, sizes, 1))

    @property
    def free(self) -> Array:
        """Which shifts have no prior to speak of."""
        return np.asarray(self.sizes == FREE)

    def basis(self, of_theory: Array) -> Array:
        """The matrix B of all nuisances: these shifts, and then the columns of `of_theory`."""
        return np.c_[self.pattern * self.sizes, of_theory]

    def draw_shifts(self, rng: np.random.Generator, lognormal: bool) -> tuple[Array, int]:
        """Draw one replica's factor for each shift, and count the draws that were repeated.

        With δ the shift's size and r a unit normal number, the factor is exp(δ·r) if `lognormal`,
        and else 1 + δ·r. A free shift is not drawn.
        """
        sizes = np.where(self.free, 0, self.sizes)
        shifts, redrawn = rng.normal(0, sizes), 0
        while not lognormal and (outside := np.abs(shifts) > NORMALISATION_LIMIT).any():
            redrawn += int(outside.sum())
            shifts[outside] = rng.normal(0, sizes[outside])
        return np.exp(shifts) if lognormal else 1 + shifts, redrawn

    def scale(self, drawn: Array) -> Array:
        """What the factors of `draw_shifts` do to each point."""
        return np.prod(drawn**self.pattern, axis=1)

    def net_shifts(self, fitted: Array, drawn: Array) -> dict[str, Array]:
        """By name, each replica's η less its own draw, from arrays of shape (replicas, shifts).

        `drawn` holds the factors of `draw_shifts`. `fitted` may have further columns, or none if
        training profiles no nuisance.
        """
        draws = np.log(drawn) / np.where(self.sizes > 0, self.sizes, 1)
        return (
            dict(zip(self.names, (fitted[:, : len(self.names)] - draws).T, strict=True))
            if fitted.size
            else {}
        )

    def profile(self, theory: Array, of_theory: Array, used: Array) -> Profiled:
        """Minimise Σ [(A − T·exp(Bη)) / σ]² + |η|² on the `used` points, and apply η to all."""
        value, sigma, basis = self.value, self.sigma, self.basis(of_theory)

        def residuals(shifts: Array) -> Array:
            return np.r_[((theory * np.exp(basis @ shifts) - value) / sigma)[used], shifts]

        def jacobian(shifts: Array) -> Array:
            slopes = (theory * np.exp(basis @ shifts) / sigma)[used, None] * basis[used]
            return np.vstack([slopes, np.eye(len(shifts))])

        minimum = least_squares(
            residuals, np.zeros(basis.shape[1]), jacobian, ftol=1e-12, xtol=1e-12
        )
        scale = np.exp(basis @ minimum.x)
        covariance = np.linalg.inv(minimum.jac.T @ minimum.jac)
        return Profiled(minimum.x, covariance, scale, (value - theory * scale) / sigma)
