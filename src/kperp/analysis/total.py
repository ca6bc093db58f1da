"""The total band as an ensemble: a fit's replicas, moved by the variations of its budget.

For any quantity f, member r is

    f(replica r) + Σ_v ξ_rv Δ_v,    Δ_v = mean f(variation v) − mean f(its base)

Each run computes f by its own theory, and the draws ξ have zero mean and unit covariance over r.
So the band stays narrow on a cross-section that every variation fitted, though it is wide on the
TMDs. Convolving shifted TMDs would lose that.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.asked_table import AskedTable, asked_points
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.predict import Prediction, Predictor
from kperp.arrays import Array
from kperp.errors import KperpError, UnfittedHadron

# Gives an array whose first axis runs over the ensemble's replicas.
Quantity = Callable[[Ensemble], Array]
# Among the names of the runs, this stands for the fit itself.
THE_FIT = "the fit"


def _of_members(name: str, replica_axis: int = 0) -> Callable[..., Array]:
    """The call of an Ensemble that has this name, as a call of the total band."""

    def call(self: "Total", *arguments: Any, **keywords: Any) -> Array:
        def quantity(replicas: Ensemble) -> Array:
            return np.moveaxis(getattr(replicas, name)(*arguments, **keywords), replica_axis, 0)

        return np.moveaxis(self.of(quantity), 0, replica_axis)

    call.__name__, call.__doc__ = name, getattr(Ensemble, name).__doc__
    return call


class Total:
    """An ensemble with the calls of a fit, whose spread is the total band and whose mean the fit's.

    Attributes:
        fit: The fit whose replicas are moved.
        config, provides, support, support_of, supported: Those of the fit.
        runs: The budget's runs, by name.
        contrasts: A row for each variation and a column for each run: Δ_v is the sum of the runs'
            means with these coefficients. Most rows have one +1 and one −1.
        draws: ξ, of shape (members, variations). Member r moves replica r mod len(fit).
    """

    def __init__(
        self, fit: Ensemble, runs: Mapping[str, Ensemble], contrasts: pd.DataFrame, draws: Array
    ) -> None:
        self.fit, self.runs, self.contrasts, self.draws = fit, runs, contrasts, draws
        self.config, self.provides = fit.config, fit.provides
        self.support, self.support_of, self.supported = fit.support, fit.support_of, fit.supported

    def __len__(self) -> int:
        return len(self.draws)

    def __repr__(self) -> str:
        size = f"{len(self)} members, {len(self.contrasts)} variations"
        return f"<kperp total band: preset {self.config.preset}, {size}>"

    tmd = _of_members("tmd")
    tmd_b = _of_members("tmd_b")
    fragmentation = _of_members("fragmentation")
    fragmentation_b = _of_members("fragmentation_b")
    collins_soper = _of_members("collins_soper")
    broadening = _of_members("broadening")
    collinear = _of_members("collinear")
    profile = _of_members("profile")
    profile_b = _of_members("profile_b")
    moment = _of_members("moment")
    moments = _of_members("moments", replica_axis=1)
    sigma_k = _of_members("sigma_k")
    kernel = _of_members("kernel")

    def drawn_for(self, replicas: int) -> "Total":
        """The same shifts, with draws that move only so many chosen replicas."""
        draws = standard_draws(self.config.seed, replicas, len(self.contrasts))
        return Total(self.fit, self.runs, self.contrasts, draws)

    def predict(self, table: AskedTable, **options: Any) -> Prediction:
        """As `fit.predict`, with the total band for `low`, `high` and `.replicas`."""
        predictor = Predictor(self.fit, asked_points(self.config, table, options))
        return predictor.prediction(self.of(predictor.values))

    def of(self, quantity: Quantity) -> Array:
        """The members' values of any quantity, of shape (members, ...).

        `quantity` takes an ensemble and gives a value for each of its replicas, as does
        `lambda fit: fit.tmd(-1, x, k, Q) / fit.tmd(-2, x, k, Q)`.
        """
        return self.around(quantity(self.fit), quantity)

    def around(self, values: Array, quantity: Quantity) -> Array:
        """As `of`, for a caller that already has the fit's own `values` of the quantity."""
        moved = np.tensordot(self.draws, self.shifts(values.mean(axis=0), quantity), 1)
        return np.asarray(moved + values[np.arange(len(self)) % len(values)])

    def shifts(self, mean: Array, quantity: Quantity) -> Array:
        """Δ of shape (variations, ...), given the fit's own `mean` of the quantity.

        A run without any data of a hadron says nothing about it, and gives no shift there.
        """
        shifts = np.zeros((len(self.contrasts), *np.shape(mean)))
        silent = np.zeros(len(shifts), bool)
        for name, coefficients in self.contrasts.items():
            rows = np.flatnonzero(coefficients)
            try:
                of_run = mean if name == THE_FIT else quantity(self.runs[name]).mean(axis=0)
            except UnfittedHadron:
                silent[rows] = True
            except KperpError as error:
                raise KperpError(f"no total band there: in the run {name}, {error}") from None
            else:
                shifts[rows] += np.multiply.outer(coefficients.to_numpy()[rows], of_run)
        shifts[silent] = 0
        return shifts


def standard_draws(seed: int, replicas: int, variations: int) -> Array:
    """Gaussian ξ of shape (members, variations), made to have zero mean and unit covariance.

    That takes more members than variations, so a small fit's replicas are each used several times.
    """
    members = replicas * (variations // replicas + 1)
    normal = np.random.default_rng([seed, *b"total"]).normal(size=(members, variations))
    left, _, right = np.linalg.svd(normal - normal.mean(axis=0), full_matrices=False)
    return np.asarray(np.sqrt(members - 1) * left @ right)
