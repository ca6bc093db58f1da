"""A replica's data and PDF member, as a pure function of the seed and its number."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kperp.arrays import Array
from kperp.config.training import Pseudo, Sampling
from kperp.theory.measurements import Measurements

# Appending to this keeps the existing streams, and so the existing replicas.
_STREAMS = (
    *("points", "normalisation", "member", "split"),
    *("stage1", "stage2", "experiment", "prior", "collins_soper"),
)


def stream(seed: int, purpose: str, number: int) -> np.random.Generator:
    """Random numbers that no other purpose or replica shares."""
    return np.random.default_rng([seed, _STREAMS.index(purpose), number])


@dataclass(frozen=True)
class Replica:
    """Arrays run over the fitted points."""

    seed: int
    number: int
    member: int
    value: Array
    sigma: Array
    factor: Array  # the theory's, for the member
    normalisations: Array  # one for each correlated shift
    redrawn: int  # normalisation draws that fell outside the limit
    fluctuated: bool = False

    def rng(self, purpose: str) -> np.random.Generator:
        """This replica's own stream for `purpose`."""
        return stream(self.seed, purpose, self.number)

    def record(self) -> dict[str, Any]:
        """What the replica's files keep of it."""
        return {key: getattr(self, key) for key in ("member", "value", "normalisations", "redrawn")}


class Sampler:
    """Draws replicas of the fitted points; `factors` are the theory's, for each PDF member.

    With `pseudo`, the measured values give way to a factor times the `generated` kernel.
    """

    def __init__(
        self,
        measured: Measurements,
        factors: Array,
        seed: int,
        sampling: Sampling,
        pseudo: Pseudo | None = None,
        generated: Array | None = None,
    ) -> None:
        self._measured, self._factors, self._seed, self._sampling = (
            measured,
            factors,
            seed,
            sampling,
        )
        self._pseudo, self._generated = pseudo, generated
        self._sigma = measured.sigma * (pseudo.error_scale if pseudo else 1.0)
        self._lognormal = sampling.normalisation == "lognormal"

    def replica(self, number: int) -> Replica:
        """Number 0 is the central one: the data as given, and member 0."""
        value, sigma = self.measurement(number)[0], self._sigma
        normalisations, redrawn = np.ones(len(self._measured.names)), 0
        if fluctuated := self._sampling.data and number > 0:
            rng = stream(self._seed, "normalisation", number)
            normalisations, redrawn = self._measured.draw_shifts(rng, self._lognormal)
            scale = self._measured.scale(normalisations)
            sigma = sigma * scale if self._lognormal else sigma
            value = scale * value + stream(self._seed, "points", number).normal(0, sigma)
        member = self._member(number) if self._sampling.pdf and number else 0
        drawn = value, sigma, self._factors[member], normalisations, redrawn, fluctuated
        return Replica(self._seed, number, member, *drawn)

    def measurement(self, number: int) -> tuple[Array, Array | None]:
        """The values that replica `number` fluctuates about, and the true ones if known."""
        if self._pseudo is None:
            return self._measured.value, None
        if not self._pseudo.noise:
            exact = self._factors[0] * self._generated
            return exact, exact
        member, rng = self.experiment(number)
        exact = self._factors[member] * self._generated
        scale = self._measured.scale(self._measured.draw_shifts(rng, self._lognormal)[0])
        return exact * scale + rng.normal(0, self._sigma), exact

    def experiment(self, number: int) -> tuple[int, np.random.Generator]:
        """The true PDF member of a replica's pseudo-experiment, and the stream of its noise."""
        size = self._pseudo and self._pseudo.ensemble
        rng = stream(self._seed, "experiment", max(number - 1, 0) // size if size else 0)
        usable = np.flatnonzero((self._factors > 0).all(axis=1))
        drawn = self._pseudo and self._pseudo.noise and len(usable) > 1
        return int(rng.choice(usable[1:])) if drawn else 0, rng

    def _member(self, number: int) -> int:
        """Every member is used once, in shuffled order, before any is used again."""
        cycle, place = divmod(number - 1, len(self._factors) - 1)
        return 1 + int(
            stream(self._seed, "member", cycle).permutation(len(self._factors) - 1)[place]
        )
