"""The nuisance basis B: predictions are multiplied by exp(Bη), with η of unit variance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kperp.arrays import Array


@dataclass(frozen=True)
class Nuisances:
    names: list[str]
    basis: Array  # (points, nuisances)

    @property
    def of_pdf(self) -> list[int]:
        """The columns that are PDF eigenvectors."""
        return [index for index, name in enumerate(self.names) if name.startswith("PDF ")]


def nuisances(points: pd.DataFrame, factors: Array, eigenvectors: int) -> Nuisances:
    """Each data set's normalisation, then the leading eigenvectors of the covariance of ln(H·G).

    The eigenvectors come from the fitted points alone. They are combinations of PDF members,
    which carries them to the other points.
    """
    datasets = list(points["dataset"].unique())
    names = [f"norm {name}" for name in datasets]
    columns = [(points["norm"] * (points["dataset"] == name)).to_numpy() for name in datasets]
    fitted = points["fitted"].to_numpy()
    usable = factors[1:][(factors[1:, fitted] > 0).all(axis=1)]
    if len(usable) > 1:
        # A member may turn negative outside the fit; it then counts as very small there.
        logs = np.log(np.where(usable > 0, usable, 1e-2 * factors[0]))
        logs = (logs - logs.mean(axis=0)) / np.sqrt(len(logs) - 1)
        combinations, spreads, _ = np.linalg.svd(logs[:, fitted], full_matrices=False)
        for rank in np.flatnonzero(spreads > 1e-9)[:eigenvectors]:
            column = (combinations[:, rank, None] * logs).sum(axis=0)
            columns.append(column * np.copysign(1, column[fitted].sum()))
            names.append(f"PDF {rank + 1}")
    return Nuisances(names, np.stack(columns, axis=1))
