"""The replica band of a quantity together with its total band, once the fit has one."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import methodcaller
from typing import Self

from numpy.typing import ArrayLike

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import Band, band
from kperp.analysis.total import Quantity
from kperp.arrays import Array


@dataclass(frozen=True)
class BothBands:
    """The two bands have one mean. `total` is None until the budget has run."""

    replica: Band
    total: Band | None

    @classmethod
    def of(cls, fit: Fit, quantity: Quantity) -> Self:
        """The bands of a quantity that is computed for each replica of an ensemble."""
        values = quantity(fit)
        return cls(
            band(values), band(fit.total.around(values, quantity)) if fit.has_total else None
        )

    @property
    def mean(self) -> Array:
        """The mean over the replicas."""
        return self.replica.mean

    def times(self, factor: Array | float) -> Self:
        """The bands of the quantity times a positive factor."""
        return self._mapped(lambda values: values * factor)

    def _mapped(self, change: Callable[[Array], Array]) -> Self:
        total = self.total and Band(*map(change, self.total))
        return type(self)(Band(*map(change, self.replica)), total)

    def row(self, index: int) -> Self:
        """The bands at one place along the first axis."""
        return self._mapped(lambda values: values[index])


def tmd_bands(fit: Fit, pid: int, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> BothBands:
    """The bands of the proton's f(x, k; Q), in GeV⁻²."""
    return BothBands.of(fit, methodcaller("tmd", pid, x, k, Q))
