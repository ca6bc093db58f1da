"""The ratio of the widths of two paired ensembles, with its error."""

import numpy as np

from kperp.arrays import Array
from kperp.studies.widths import half_width


def paired_widths(before: Array, after: Array) -> dict[str, Array]:
    """`before`, `after`, `ratio` and `ratio_error`, from values of shape (replicas, ...).

    `before` is half the width of the 68% band. The ratio is that of the mean distances between two
    replicas (Gini's mean difference): it is nearly as precise as a ratio of standard deviations,
    and an outlier moves it less. Its error is the jackknife's, which leaves out one pair at a time.
    Where all replicas agree, the ratio is 1.
    """
    count, sums = len(before), [_distances(values) for values in (after, before)]
    totals = [of_replicas.sum(axis=0) for of_replicas in sums]
    ratio = _ratio(*totals)
    without_one = _ratio(*(total - 2 * of for total, of in zip(totals, sums, strict=True)))
    width = half_width(before)
    error = np.sqrt(count - 1) * without_one.std(axis=0)
    return {"before": width, "after": ratio * width, "ratio": ratio, "ratio_error": error}


def _distances(values: Array) -> Array:
    """Σ_j |f_i − f_j| for each replica i, by sorting and not over all pairs."""
    order = np.argsort(values, axis=0)
    rising = np.take_along_axis(values, order, axis=0)
    rising = rising - rising[0]
    count, below = len(values), np.cumsum(rising, axis=0)
    rank = np.arange(1, count + 1).reshape(-1, *[1] * (values.ndim - 1))
    sums = np.empty(values.shape)
    np.put_along_axis(sums, order, rising * (2 * rank - count) + below[-1] - 2 * below, axis=0)
    return sums


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.ones(np.shape(below)), where=below > 0)
