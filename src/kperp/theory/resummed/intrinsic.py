"""The inputs of a parton's intrinsic profile, and the places from which it is interpolated.

The profile has no Q. A network reads the parton's label and the coordinate x′, which spreads the
fixed-target range and the four decades below it over a like span.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import lambertw

from kperp.arrays import Array
from kperp.models.collins_soper import REFERENCE_SCALE
from kperp.models.places import Domain, Places
from kperp.numerics.quadrature import chebyshev_nodes, lagrange

# Beyond these x, where the data end, the profile stays as it is.
_X_RANGE = np.array([1e-4, 0.8])


def network_x(x: Array) -> Array:
    """The coordinate x′ = 0.3 [(x/0.3) e^{4(x − 0.3)}]^{2/15}."""
    x = np.clip(x, *_X_RANGE)
    return 0.3 * (x / 0.3 * np.exp(4 * (x - 0.3))) ** (2 / 15)


def _momentum_fraction(coordinate: Array) -> Array:
    """The inverse of `network_x`."""
    return np.asarray(lambertw(1.2 * np.exp(1.2) * (coordinate / 0.3) ** 7.5).real / 4)


class IntrinsicDomain(Domain):
    """`count` Chebyshev nodes in ln x′ for each of the first `used` of the labels.

    A hadron whose data end sooner than the proton's gives a `least_x`, below which its profile
    stays as it is. Its nodes then lie where its data are.
    """

    def __init__(
        self, labels: tuple[str, ...], used: int, count: int, least_x: float = _X_RANGE[0]
    ) -> None:
        self.labels, self._used, self._range = labels, used, np.array([least_x, _X_RANGE[1]])
        low, high = np.log(network_x(self._range))
        self._nodes = chebyshev_nodes(low, high, count)
        coordinate, label = np.tile(np.exp(self._nodes), used), np.repeat(np.arange(used), count)
        self.grid = Places.at(_momentum_fraction(coordinate), REFERENCE_SCALE, label, coordinate)

    def places(self, x: Array, Q: Array, label: ArrayLike) -> Places:
        held, scale = np.clip(x, *self._range), np.full(np.shape(Q), REFERENCE_SCALE)
        return Places.at(held, scale, label, network_x(held))

    def mixing(self, places: Places) -> Array:
        of_label = places.label[..., None, None] == np.arange(self._used)[:, None]
        weights = of_label * lagrange(self._nodes, np.log(places.coordinate))[..., None, :]
        return np.asarray(weights.reshape(*places.x.shape, len(self.grid)))
