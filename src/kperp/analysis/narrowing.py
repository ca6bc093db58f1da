"""Where the data have narrowed one flavour's band well below that of the prior."""

from functools import cached_property

import numpy as np

from kperp.analysis.intervals import band
from kperp.arrays import Array
from kperp.models.model import Model
from kperp.models.prior_profile import PriorProfile
from kperp.pdf.shifts import ShiftedPdf
from kperp.theory.distribution import Tmds
from kperp.theory.replicas import Replicas

# "Well below": the largest share of the prior's relative band that the fit's may keep.
_NARROWED = 1 / 3
_DRAWS = 100
# The band is averaged over the plane at these shares of the largest supported k.
_K_SHARES = (np.arange(6) + 0.5) / 6
# Bounds the memory of a call at many scattered points.
_PLACES_AT_ONCE = 2048


class PriorReplicas(Replicas):
    """What a fit would give without data: its collinear sets unshifted, and draws of its Models.

    A user's Model is not at hand in a stored fit, so the network's prior stands for every profile.
    """

    def __init__(self, fit: Replicas) -> None:
        shifted = {
            # Member 0 is the mean of the others, and serves only where it is alone.
            name: ShiftedPdf.unshifted(
                of.table, np.resize(range(of.table.members)[1:] or [0], _DRAWS)
            )
            for name, of in fit.shifted.items()
        }
        weights: dict[str, Array] = {}
        super().__init__(fit.theory, fit.stage2, weights, shifted)
        rng = np.random.default_rng(0)
        weights |= {name: rng.normal(size=(_DRAWS, of.size)) for name, of in self.models.items()}

    @cached_property
    def models(self) -> dict[str, Model]:
        """The curves as they are, since their weights have unit priors, and drawn profiles."""
        profiles = [hadron.profile_model for hadron in self.theory.distributions.values()]
        return self.theory.models(self.stage2) | dict.fromkeys(profiles, PriorProfile(self.stage2))


def narrowed(fit: Tmds, prior: Tmds, pid: int, x: Array, Q: Array, k_limit: Array) -> Array:
    """Whether the fit's TMD is positive, with under a third of the prior's relative band.

    The arguments are flat arrays. A prior band wider than the TMD itself counts as 100%. Both bands
    are L² norms over k < `k_limit`, since at a single k the prior's profiles may happen to cross.
    """
    result = np.empty(len(x), bool)
    for start in range(0, len(x), _PLACES_AT_ONCE):
        part = slice(start, start + _PLACES_AT_ONCE)
        where = x[part, None], k_limit[part, None] * _K_SHARES, Q[part, None]
        fitted, drawn = (_relative_band(tmds.k_space(pid, *where)) for tmds in (fit, prior))
        result[part] = fitted < _NARROWED * np.minimum(drawn, 1)
    return result


def _relative_band(values: Array) -> Array:
    """From TMDs of shape (replicas, places, k). It is infinite unless the mean is positive."""
    mean, low, high = band(values)
    width, size = (np.sqrt(part**2 @ _K_SHARES) for part in ((high - low) / 2, mean))
    return np.divide(width, size, out=np.full(len(size), np.inf), where=(mean > 0).all(axis=1))
