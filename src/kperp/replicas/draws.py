"""A replica's data and PDF member, as a pure function of the seed and its number."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kperp.arrays import Array
from kperp.config.training import Pseudo, Sampling
from kperp.models.choice import PROTON_MODEL
from kperp.models.collins_soper import KERNEL_MODEL
from kperp.theory.by_name import MEMBERS
from kperp.theory.distribution import PDF
from kperp.theory.measurements import Measurements
from kperp.theory.theory import joint_factor

# Appending to this keeps the existing streams, and so the existing replicas.
_STREAMS = (
    *("points", "normalisation", "member", "split"),
    *("stage1", "stage2", "experiment", "prior", "collins_soper"),
)


# Streams that are older than the names of Models and collinear sets, by (purpose, owner).
_UNNAMED = {
    ("member", PDF): "member",
    ("stage2", PROTON_MODEL): "stage2",
    ("prior", PROTON_MODEL): "prior",
    ("prior", KERNEL_MODEL): "collins_soper",
}


def stream(seed: int, purpose: str, number: int, owner: str = "") -> np.random.Generator:
    """Random numbers that no other purpose, replica, Model or collinear set (`owner`) shares."""
    if (purpose, owner) in _UNNAMED:
        purpose, owner = _UNNAMED[purpose, owner], ""
    return np.random.default_rng([seed, _STREAMS.index(purpose), number, *owner.encode()])


@dataclass(frozen=True)
class Replica:
    """One draw of the data and of the collinear members. Arrays run over the fitted points."""

    seed: int
    number: int
    members: dict[str, int]  # of each collinear set
    value: Array
    sigma: Array
    factor: Array  # the theory's, for those members
    normalisations: Array  # one for each correlated shift
    redrawn: int  # normalisation draws that fell outside the limit
    fluctuated: bool = False

    @property
    def member(self) -> int:
        """The member of the proton's PDF set."""
        return self.members[PDF]

    def rng(self, purpose: str, owner: str = "") -> np.random.Generator:
        """This replica's own stream for `purpose`."""
        return stream(self.seed, purpose, self.number, owner)

    def record(self) -> dict[str, Any]:
        """What the replica's files keep of it."""
        kept = {key: getattr(self, key) for key in ("value", "normalisations", "redrawn")}
        return kept | MEMBERS.stored(self.members)


class Sampler:
    """Draws replicas of the fitted points.

    `set_factors` are the theory's, for each member of each collinear set. With `pseudo`, the
    measured values give way to a factor times the `generated` kernel.
    """

    def __init__(
        self,
        measured: Measurements,
        set_factors: Mapping[str, Array],
        seed: int,
        sampling: Sampling,
        pseudo: Pseudo | None = None,
        generated: Array | None = None,
    ) -> None:
        self._measured, self._factors = measured, set_factors
        self._seed, self._sampling = seed, sampling
        self._pseudo, self._generated = pseudo, generated
        self._sigma = measured.sigma * (pseudo.error_scale if pseudo else 1.0)
        self._lognormal = sampling.normalisation == "lognormal"

    def replica(self, number: int) -> Replica:
        """The replica of this number. Number 0 has the data as given, and the central members."""
        value, sigma = self.measurement(number)[0], self._sigma
        normalisations, redrawn = np.ones(len(self._measured.names)), 0
        if fluctuated := self._sampling.data and number > 0:
            rng = stream(self._seed, "normalisation", number)
            normalisations, redrawn = self._measured.draw_shifts(rng, self._lognormal)
            scale = self._measured.scale(normalisations)
            sigma = sigma * scale if self._lognormal else sigma
            value = scale * value + stream(self._seed, "points", number).normal(0, sigma)
        members = {name: self._member(name, number) for name in self._factors}
        factor = joint_factor(self._factors, members)
        drawn = value, sigma, factor, normalisations, redrawn, fluctuated
        return Replica(self._seed, number, members, *drawn)

    def measurement(self, number: int) -> tuple[Array, Array | None]:
        """The values that replica `number` fluctuates about, and the true ones if known."""
        if self._pseudo is None:
            return self._measured.value, None
        members, rng = self.experiment(number)
        exact = joint_factor(self._factors, members) * self._generated
        if not self._pseudo.noise:
            return exact, exact
        scale = self._measured.scale(self._measured.draw_shifts(rng, self._lognormal)[0])
        return exact * scale + rng.normal(0, self._sigma), exact

    def experiment(self, number: int) -> tuple[dict[str, int], np.random.Generator]:
        """The true members of a replica's pseudo-experiment, and the stream of its noise."""
        size = self._pseudo and self._pseudo.ensemble
        rng = stream(self._seed, "experiment", max(number - 1, 0) // size if size else 0)
        members = {}
        for name, factors in self._factors.items():
            usable = np.flatnonzero((factors > 0).all(axis=1))
            drawn = self._pseudo and self._pseudo.noise and len(usable) > 1
            members[name] = int(rng.choice(usable[1:])) if drawn else 0
        return members, rng

    def _member(self, name: str, number: int) -> int:
        """Every member of a set is used once, in shuffled order, before any is used again."""
        count = len(self._factors[name]) - 1
        if not (self._sampling.pdf and number and count):
            return 0
        cycle, place = divmod(number - 1, count)
        return 1 + int(stream(self._seed, "member", cycle, name).permutation(count)[place])
