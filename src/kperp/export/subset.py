"""A few of a fit's replicas, chosen so that their mean and their band are those of all.

The mean of a subset, and the share of it below a quantile, are both averages over its members. So
the best subset is the one whose average of those features lies nearest the ensemble's, which is a
quadratic problem in the matrix of the replicas' scalar products. It is solved by swaps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import norm, rankdata

from kperp.analysis.intervals import band
from kperp.arrays import Array
from kperp.export.subject import Subject

# The most by which a subset should miss, RMS and in units of the band's half-width.
MEAN_BOUND, WIDTH_BOUND = 0.1, 0.1
# Random (x, Q) in the support, and values of k at each.
_PLACES, _MOMENTA = 100, 4
# The quantiles that are matched, in σ. Those beside ±1 steady the band between the places.
_LEVELS = np.array([-1.25, -1, -0.75, 0.75, 1, 1.25])
# Makes an error in the ends of the band count about as much as one in the mean.
_WEIGHT_OF_LEVELS = 0.6
_ROWS_AT_ONCE = 100


class Subset(NamedTuple):
    """The chosen rows of the ensemble, and their misses at places that did not choose them."""

    rows: Array
    mean_miss: float  # of the mean, RMS and in units of the band's half-width
    width_miss: float  # of the band's half-width, RMS and relative

    @property
    def is_faithful(self) -> bool:
        """Whether both misses are within their bounds."""
        return self.mean_miss <= MEAN_BOUND and self.width_miss <= WIDTH_BOUND


def choose_subset(subjects: Sequence[Subject], count: int) -> Subset:
    """`count` replicas for all these hadrons together, so that their correlations are kept."""
    rng = np.random.default_rng(0)
    choosing, judging = (np.hstack([_sampled(each, rng) for each in subjects]) for _ in range(2))
    rows = best_rows(choosing, count)
    return Subset(rows, *misses(judging, rows))


def best_rows(values: Array, count: int) -> Array:
    """The `count` rows of `values` (replicas, places) that best stand for all, in their order."""
    products = _scalar_products(values)
    own, chosen = np.diag(products), np.zeros(len(values), bool)
    for _ in range(count):
        chosen[np.argmin(np.where(chosen, np.inf, own + 2 * products @ chosen))] = True
    while True:
        pull, inside, outside = products @ chosen, np.flatnonzero(chosen), np.flatnonzero(~chosen)
        change = (own - 2 * pull)[inside, None] + (own + 2 * pull)[outside]
        change -= 2 * products[np.ix_(inside, outside)]
        leaves, enters = np.unravel_index(change.argmin(), change.shape)
        if change[leaves, enters] >= -1e-9 * own.mean():
            return inside
        chosen[inside[leaves]], chosen[outside[enters]] = False, True


def misses(values: Array, rows: Array) -> tuple[float, float]:
    """The RMS misses of these rows' mean and band, as in `Subset`."""
    whole, part = band(values), band(values[rows])
    width = (whole.high - whole.low) / 2
    varies = width > 0
    of_mean = (part.mean - whole.mean)[varies] / width[varies]
    of_width = (part.high - part.low)[varies] / 2 / width[varies] - 1
    return float(np.sqrt(np.mean(of_mean**2))), float(np.sqrt(np.mean(of_width**2)))


def _scalar_products(values: Array) -> Array:
    """Of the replicas' features, each of which has zero mean and is in units of the band."""
    mean, low, high = band(values)
    varies = high > low
    pulls = 2 * (values - mean)[:, varies] / (high - low)[varies]
    products = pulls @ pulls.T
    quantiles = rankdata(values[:, varies], axis=0) / (len(values) + 1)
    for level in _LEVELS:
        below = quantiles < norm.cdf(level)
        # An excess of replicas below a quantile moves it by that share over the density.
        feature = _WEIGHT_OF_LEVELS * (below - below.mean(axis=0)) / norm.pdf(level)
        products += feature @ feature.T
    return np.asarray(products)


def _sampled(subject: Subject, rng: np.random.Generator) -> Array:
    """The TMDs of every flavour at random supported points, of shape (replicas, points)."""
    support = subject.support
    corners = np.log(support.outline)
    x, Q = np.exp(rng.uniform(corners.min(axis=0), corners.max(axis=0), (50 * _PLACES, 2))).T
    inside = np.flatnonzero(support(x, 0, Q) & (x < 1))[:_PLACES]
    x, Q = x[inside, None], Q[inside, None]
    k = support.k_limit(Q) * rng.uniform(size=(len(x), _MOMENTA)) ** 2
    parts = []
    for start in range(0, len(subject), _ROWS_AT_ONCE):
        some = subject.part(slice(start, start + _ROWS_AT_ONCE))
        parts.append(np.hstack([some.tmd(p, x, k, Q).reshape(len(some), -1) for p in some.pids]))
    return np.vstack(parts)
