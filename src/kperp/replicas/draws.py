"""A replica's data and PDF member, as a pure function of the seed and its number."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.training import Pseudo, Sampling

# Appending to this keeps the existing streams, and so the existing replicas.
_STREAMS = ("points", "normalisation", "member", "split", "stage1", "stage2", "experiment")
# Draws of 1 + δ·r further than this from 1 are redrawn: on both sides, which keeps the mean.
NORMALISATION_LIMIT = 0.8


def stream(seed: int, purpose: str, number: int) -> np.random.Generator:
    return np.random.default_rng([seed, _STREAMS.index(purpose), number])


@dataclass(frozen=True)
class Replica:
    """Arrays run over the fitted points."""

    seed: int
    number: int
    member: int
    value: Array
    sigma: Array
    factor: Array  # H·G of the member
    normalisations: Array  # one for each data set
    redrawn: int  # normalisation draws that fell outside the limit

    def rng(self, purpose: str) -> np.random.Generator:
        return stream(self.seed, purpose, self.number)


class Sampler:
    """Draws replicas of the fitted `points`; `factors` is H·G for each PDF member.

    With `pseudo`, the measured values give way to H·G times the `generated` kernel.
    """

    def __init__(
        self,
        points: pd.DataFrame,
        factors: Array,
        seed: int,
        sampling: Sampling,
        pseudo: Pseudo | None = None,
        generated: Array | None = None,
    ) -> None:
        self._factors, self._seed, self._sampling = factors, seed, sampling
        self._pseudo, self._generated = pseudo, generated
        self._value = points["value"].to_numpy()
        self._sigma = points["sigma"].to_numpy() * (pseudo.error_scale if pseudo else 1.0)
        self._dataset, _ = pd.factorize(points["dataset"])
        self._norm = points.groupby("dataset", sort=False)["norm"].first().to_numpy()

    def replica(self, number: int) -> Replica:
        """Number 0 is the central one: the data as given, and member 0."""
        value, sigma = self.measurement(number)[0], self._sigma
        normalisations, redrawn = np.ones(len(self._norm)), 0
        if self._sampling.data and number:
            normalisations, redrawn = self._normalise(stream(self._seed, "normalisation", number))
            scale = normalisations[self._dataset]
            if self._sampling.normalisation == "lognormal":
                sigma = sigma * scale
            value = scale * value + stream(self._seed, "points", number).normal(0, sigma)
        member = self._member(number) if self._sampling.pdf and number else 0
        factor = self._factors[member]
        return Replica(self._seed, number, member, value, sigma, factor, normalisations, redrawn)

    def measurement(self, number: int) -> tuple[Array, Array | None]:
        """The values that replica `number` fluctuates about, and the true ones if known."""
        if self._pseudo is None:
            return self._value, None
        if not self._pseudo.noise:
            exact = self._factors[0] * self._generated
            return exact, exact
        experiment = max(number - 1, 0) // self._pseudo.ensemble if self._pseudo.ensemble else 0
        rng = stream(self._seed, "experiment", experiment)
        usable = np.flatnonzero((self._factors > 0).all(axis=1))
        member = rng.choice(usable[1:]) if len(usable) > 1 else 0
        exact = self._factors[member] * self._generated
        return exact * self._normalise(rng)[0][self._dataset] + rng.normal(0, self._sigma), exact

    def _member(self, number: int) -> int:
        """Every member is used once, in shuffled order, before any is used again."""
        cycle, place = divmod(number - 1, len(self._factors) - 1)
        return 1 + int(
            stream(self._seed, "member", cycle).permutation(len(self._factors) - 1)[place]
        )

    def _normalise(self, rng: np.random.Generator) -> tuple[Array, int]:
        shifts = rng.normal(0, self._norm)
        if self._sampling.normalisation == "lognormal":
            return np.exp(shifts), 0
        redrawn = 0
        while (outside := np.abs(shifts) > NORMALISATION_LIMIT).any():
            redrawn += int(outside.sum())
            shifts[outside] = rng.normal(0, self._norm[outside])
        return 1 + shifts, redrawn
