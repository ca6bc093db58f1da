"""Profiles drawn from the network's prior alone, against which a fit's bands are measured.

At any one place, the prior on the network's head is normal in each of its Legendre modes in k. A
draw is those modes, and is the same at every place: only pointwise bands are asked of it.
"""

from collections.abc import Iterator

import numpy as np

from kperp.arrays import Array
from kperp.config.training import Prior, Stage2
from kperp.models.film import FilmNetwork, NetworkProfiles
from kperp.models.places import Places
from kperp.numerics.radial import RadialNodes

_MODES = 8


class PriorProfile(FilmNetwork):
    """Its weights are the modes in widths of their prior, which is the default if none is set."""

    def __init__(self, settings: Stage2) -> None:
        super().__init__(settings)
        self.size, self._prior = _MODES, settings.prior or Prior()

    def at(self, places: Places) -> NetworkProfiles:
        return _DrawnProfiles(self, places)

    def drawn_head(self, weights: Array, k: Array) -> Array:
        """The head at k in GeV, with the prior's spread at the middle of the range of x."""
        prior, orders = self._prior, np.arange(_MODES)
        spread = np.hypot(self.settings.smoothness.variation, prior.trend)
        sizes = spread * np.sqrt(2 * orders + 1) * prior.decay**orders
        nodes = RadialNodes(self.settings.quadrature.network_nodes, self.settings.quadrature.k_max)
        modes = np.linalg.inv(nodes.to_legendre)[:, :_MODES]
        at_nodes = modes @ (sizes * weights)[: len(modes)] / (1 + (nodes.k / prior.reach) ** 2)
        return np.asarray(prior.mean + nodes.basis(k) @ at_nodes)


class _DrawnProfiles(NetworkProfiles):
    def __init__(self, prior: PriorProfile, places: Places) -> None:
        super().__init__(prior, places)
        self._prior = prior

    def _heads(self, weights: Array) -> Iterator[Array]:
        yield np.tile(
            self._prior.drawn_head(weights, self._network_k.ravel()), (len(self.places), 1)
        )
