"""A bin of x and Q² inside the cuts on y and W, and the quadrature over it.

With M the nucleon's mass, y = Q² / (x (s − M²)) and W² = M² + Q² (1 − x)/x. The mean of a structure
function g over the bin is ⟨g⟩ = ∫ dx dQ² g / (x Q⁴), times Y = 1 + (1 − y)² or y².
"""

from functools import lru_cache
from itertools import pairwise
from math import ceil, log
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.numerics.quadrature import gauss

NUCLEON_MASS = 0.938  # GeV


class LeptonNodes(NamedTuple):
    """A quadrature over a bin. Its nodes in x differ from one Q to the next."""

    Q: Array  # in GeV, of shape (Q,)
    x: Array  # (Q, x)
    transverse: Array  # (Q, x): the weights of ⟨Y g⟩
    longitudinal: Array  # (Q, x): the weights of ⟨y² g⟩
    x_range: tuple[float, float]  # of what the cuts leave of the bin
    Q_range: tuple[float, float]

    def mean(self, values: Array) -> float:
        """The mean of values that broadcast to (Q, x), with the rate of a constant F2."""
        return float(np.sum(self.transverse * values) / self.transverse.sum())


class LeptonBin(NamedTuple):
    """The lepton's side of a panel. A bin whose ends coincide is one value."""

    sqrt_s: float
    x_low: float
    x_high: float
    Q2_low: float
    Q2_high: float
    y_low: float
    y_high: float
    W2_low: float

    @classmethod
    def of_each(cls, points: pd.DataFrame) -> list[Self]:
        """That of each of the points."""
        return [cls(*row) for row in points[list(cls._fields)].itertuples(index=False)]

    def nodes(self, lowest_Q: float = 0.0, steps: tuple[float, ...] = ()) -> LeptonNodes | None:
        """The quadrature above `lowest_Q`, or None if nothing is left of the bin.

        `steps` are the values of Q at which the integrand is not smooth. Both are in GeV.
        """
        return _nodes(self, lowest_Q, steps)

    def x_limits(self, Q2: Array) -> tuple[Array, Array]:
        """The range of x that the bin and the cuts leave at each Q². It is empty if it falls."""
        at_y_of_1 = Q2 / (self.sqrt_s**2 - NUCLEON_MASS**2)
        by_y = at_y_of_1 / self.y_low if self.y_low else np.inf
        by_W = Q2 / (Q2 + max(self.W2_low - NUCLEON_MASS**2, 0))
        low = np.maximum(self.x_low, at_y_of_1 / self.y_high)
        return low, np.minimum(self.x_high, np.minimum(by_y, by_W))

    def corners(self) -> list[float]:
        """The values of Q² at which two of the bounds on x cross."""
        s, recoil = self.sqrt_s**2 - NUCLEON_MASS**2, self.W2_low - NUCLEON_MASS**2
        xs, ys = (self.x_low, self.x_high), (self.y_low, self.y_high)
        of_W = [recoil * x / (1 - x) for x in xs if x < 1] + [s * y - recoil for y in ys]
        return [s * x * y for x in xs for y in ys] + of_W


@lru_cache(maxsize=1024)
def _nodes(of: LeptonBin, lowest_Q: float, steps: tuple[float, ...]) -> LeptonNodes | None:
    s = of.sqrt_s**2 - NUCLEON_MASS**2
    low, high = max(of.Q2_low, lowest_Q**2), min(of.Q2_high, s * of.x_high * of.y_high)
    # The square of a Q that was itself a root may miss the bin's one value by rounding.
    if of.Q2_low == of.Q2_high and lowest_Q**2 <= of.Q2_low * (1 + 1e-12):
        pieces = [(of.Q2_low, of.Q2_low)]
    else:
        inside = {Q2 for Q2 in (*of.corners(), *np.square(steps)) if low < Q2 < high}
        pieces = list(pairwise([low, *sorted(inside), high])) if low < high else []
    pieces = [ends for ends in pieces if _is_open(of, float(np.mean(ends)))]
    if not pieces:
        return None
    Q2, dlog_Q2 = np.hstack(
        [_in_logarithm(*ends, 2 + ceil(2 * log(ends[1] / ends[0]))) for ends in pieces]
    )
    x_low, x_high = of.x_limits(Q2)
    if of.x_low < of.x_high:
        widest = np.max(np.log(x_high / x_low) + 4 * (x_high - x_low))
        log_x, dlog_x = gauss(np.log(x_low), np.log(x_high), 3 + ceil(widest))
        x = np.exp(log_x)
    else:
        x, dlog_x = x_low[:, None], np.ones((len(Q2), 1))
    y, measure = Q2[:, None] / (s * x), dlog_x * (dlog_Q2 / Q2)[:, None]
    ends = np.array([pieces[0][0], pieces[-1][1]])
    least, most = of.x_limits(ends)
    ranges = (float(least[0]), float(most[1])), (float(ends[0] ** 0.5), float(ends[1] ** 0.5))
    return LeptonNodes(np.sqrt(Q2), x, measure * (1 + (1 - y) ** 2), measure * y**2, *ranges)


def _is_open(of: LeptonBin, Q2: float) -> bool:
    """Whether the cuts leave some of the bin of x at this Q²."""
    low, high = of.x_limits(np.array(Q2))
    return bool(low < high or (low == high and of.x_low == of.x_high))


def _in_logarithm(low: float, high: float, count: int) -> tuple[Array, Array]:
    """The nodes and weights of ∫ d ln t from `low` to `high`, or the one value if they coincide."""
    if low == high:
        return np.array([low]), np.ones(1)
    nodes, weights = gauss(log(low), log(high), count)
    return np.exp(nodes), weights
