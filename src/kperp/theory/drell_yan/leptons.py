"""The share of lepton pairs that pass an experiment's cuts."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array
from kperp.numerics.quadrature import gauss
from kperp.theory.drell_yan.point import Point

AZIMUTH_NODES = 256


@dataclass(frozen=True)
class LeptonCuts:
    """The least pT of the harder and of the softer lepton, in GeV, and the range of η of both."""

    harder: float = 0.0
    softer: float = 0.0
    eta_low: float = -np.inf
    eta_high: float = np.inf

    @classmethod
    def of_row(cls, row: Point) -> Self:
        """Read the cuts of a point.

        NaN means no cut, except that a `lepton_pT2` of NaN gives both leptons the cut `lepton_pT`.
        """
        softer = np.nan_to_num(row.lepton_pT if np.isnan(row.lepton_pT2) else row.lepton_pT2)
        return cls(
            float(np.fmax(row.lepton_pT, softer)),
            float(softer),
            float(np.fmax(row.lepton_eta_low, -np.inf)),
            float(np.fmin(row.lepton_eta_high, np.inf)),
        )


def acceptance(
    cuts: LeptonCuts, Q: ArrayLike, y: ArrayLike, qT: ArrayLike, nodes: int = AZIMUTH_NODES
) -> Array:
    """P = (3/16π) ∫ dΩ (1 + cos²θ) Θ(cuts), in the Collins-Soper frame (Phys. Rev. D 16, 2219).

    With s = sin θ and M = √(Q² + qT²), the two leptons have

        4 pT² = qT² ± 2 qT M s cos φ + (Q² + qT² cos²φ) s²
        tanh(η − y) = ± Q cos θ / (M ± qT s cos φ)

    Every cut is thus a quadratic in s, and only φ needs `nodes`. By symmetry 0 < φ < π/2 is enough,
    where the upper sign is the harder lepton's.
    """
    Q, y, qT = (np.asarray(value, dtype=float) for value in (Q, y, qT))
    M = np.hypot(Q, qT)
    # The leptons lie on opposite sides of y, so each can cross only one limit on η.
    forward, backward = np.tanh(cuts.eta_high - y) ** 2, np.tanh(y - cuts.eta_low) ** 2
    total = np.zeros(np.broadcast_shapes(M.shape, y.shape))
    for phi, weight in zip(*gauss(0, np.pi / 2, nodes), strict=True):
        along = qT * np.cos(phi)
        square, linear = Q**2 + along**2, M * along
        _, hard_enough = _roots(square, -linear, qT**2 - 4 * cuts.harder**2)
        hard_enough = _share_above(hard_enough)
        too_soft = [_share_above(s) for s in _roots(square, linear, qT**2 - 4 * cuts.softer**2)]
        limits = [
            _roots(Q**2 + tanh2 * along**2, tanh2 * linear, tanh2 * M**2 - Q**2)
            for tanh2 in (forward, backward)
        ]
        for of_harder, of_softer in (limits, limits[::-1]):
            # The harder lepton's roots are minus the softer one's, and bound s from below.
            allowed = np.minimum(hard_enough, _share_above(-of_harder[0]))
            too_far = [_share_above(s) for s in of_softer]
            total += weight * _without(allowed, too_soft, too_far)
    return np.where((cuts.eta_low < y) & (y < cuts.eta_high), total / np.pi, 0.0)


def _roots(a: Array, b: Array, c: Array) -> tuple[Array, Array]:
    """The interval in which a s² − 2 b s + c < 0; of zero length if there is none."""
    half = np.sqrt(np.maximum(b * b - a * c, 0))
    return (b - half) / a, (b + half) / a


def _share_above(s: Array) -> Array:
    """The share of 1 + cos²θ that has sin θ > s."""
    cos2 = 1 - np.clip(s, 0, 1) ** 2
    return np.sqrt(cos2) * (3 + cos2) / 4


def _without(top: Array, one: list[Array], other: list[Array]) -> Array:
    """The length of (0, top) outside two intervals, each given from its upper end."""
    high, low, other_high, other_low = (np.minimum(end, top) for end in (*one, *other))
    overlap = np.maximum(np.minimum(high, other_high) - np.maximum(low, other_low), 0)
    return top - (high - low) - (other_high - other_low) + overlap
