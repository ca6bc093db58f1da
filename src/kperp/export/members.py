"""F = x·f(x, k; Q) on a grid, one member at a time."""

from collections.abc import Iterator

import numpy as np

from kperp.analysis.fit import FLAVOURS, Fit
from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.export.knots import Knots
from kperp.stage2.profile import Profiles

PIDS = sorted(FLAVOURS)


def members(fit: Fit, knots: Knots) -> Iterator[tuple[int, Array]]:
    """Each member's index and values, of shape (PIDS, x, Q, k). The mean, member 0, comes last."""
    x, Q = np.meshgrid(knots.x, knots.Q, indexing="ij")
    profiles = Profiles(fit.config.stage2, x.ravel(), Q.ravel())
    pair = np.arange(x.size).reshape(*x.shape, 1)
    used, own = np.unique(fit.replicas["member"], return_inverse=True)
    collinear = np.stack([fit.inputs.pdf.xf(pid, x, Q, used) for pid in PIDS], axis=1)
    total = np.zeros((len(PIDS), *x.shape, len(knots.transverse)))
    for index, weights in enumerate(fit.replicas["weights"]):
        profile = profiles.at(profiles.table(weights), knots.k, pair)
        # The taper leaves rounding error at k_max, and readers should find zero there.
        values = collinear[own[index], ..., None] * np.where(knots.k < profiles.k_max, profile, 0)
        if not np.isfinite(values).all():
            raise KperpError(
                f"replica {fit.replicas['number'][index]} is not finite on the grid; "
                "bring export.x_range and export.Q_range closer to the data"
            )
        total += values
        yield index + 1, values
    yield 0, total / len(fit)
