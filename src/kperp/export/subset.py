"""A few of a fit's replicas, chosen so that their mean and their band are those of all.

The mean of a subset, and the share of it below a quantile, are both averages over its members. So
the best subset is the one whose average of those features lies nearest the ensemble's, which is a
quadratic problem in the matrix of the replicas' scalar products. It is solved by swaps.
"""

import logging
from typing import Any

import numpy as np
from scipy.stats import norm, rankdata

from kperp.analysis.intervals import band
from kperp.arrays import Array
from kperp.export.subject import Subject

_log = logging.getLogger(__name__)
# The most by which a subset should miss, RMS and in units of the band's half-width.
_MEAN_BOUND, _WIDTH_BOUND = 0.1, 0.1
# Random (x, Q) in the support, and values of k at each.
_PLACES, _MOMENTA = 100, 4
# The quantiles that are matched, in σ. Those beside ±1 steady the band between the places.
_LEVELS = np.array([-1.25, -1, -0.75, 0.75, 1, 1.25])
# Makes an error in the ends of the band count about as much as one in the mean.
_WEIGHT_OF_LEVELS = 0.6
_ROWS_AT_ONCE = 100


def chosen_members(
    subjects: list[Subject], count: int | None
) -> tuple[list[Subject], dict[str, Any]]:
    """The subjects with `count` replicas each, and the metadata that say how well those do.

    All hadrons get the same replicas, which keeps their correlations. The misses are measured at
    other places than those that chose the replicas. Without a choice there are no metadata.
    """
    available = len(subjects[0])
    if count is not None and count > available:
        _log.warning(f"Warning: export.members is {count}, but the fit has {available} replicas")
    if count is None or count >= available:
        return subjects, {}
    rng = np.random.default_rng(0)
    choosing, judging = (np.hstack([_sampled(each, rng) for each in subjects]) for _ in range(2))
    rows = best_rows(choosing, count)
    of_mean, of_width = misses(judging, rows)
    outcome = (
        f"{count} of {available} replicas keep the mean to {of_mean:.2f} of the band, and the band "
        f"to {of_width:.0%} (RMS over the support)"
    )
    if of_mean > _MEAN_BOUND or of_width > _WIDTH_BOUND:
        _log.warning("Warning: %s; raise export.members", outcome)
    else:
        _log.info(outcome)
    entries = {
        "KperpChosenFrom": available,
        "KperpSubsetMeanMiss": round(of_mean, 4),
        "KperpSubsetBandMiss": round(of_width, 4),
    }
    return [subject.part(rows, precision=None) for subject in subjects], entries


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
    """The RMS misses of these rows' mean and of their band's half-width, in units of the band."""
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
