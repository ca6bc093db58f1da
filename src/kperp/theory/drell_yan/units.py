"""A check that measured values are of the size that the theory expects."""

import numpy as np
import pandas as pd

from kperp.arrays import Array

# Unit mistakes are factors of 1000; PDFs and the hard factor explain a factor of a few.
_SUSPICIOUS_RATIO = 10.0
_UNITS = {
    "invariant": "E d³σ/d³q in pb/GeV² per nucleon, integrated over the mass bin",
    "dsigma_dqT": "dσ/dqT in pb/GeV, integrated over the bin in mass and rapidity",
}


def unit_warnings(points: pd.DataFrame, expected: Array, reliable: Array) -> list[str]:
    """Warn of each data set whose values are, in the median, tenfold off the `expected` ones.

    `expected` is a rough prediction of each point, which is trusted where `reliable` is true. A
    data set with no such point is judged at its lowest qT. A normalised spectrum has no unit.
    """
    if "value" not in points:
        return []
    judged = points.assign(
        ratio=points["value"].to_numpy(float) / expected,
        reliable=reliable,
        observable=points.get("observable", "invariant"),
    )
    judged = judged[np.isfinite(judged["ratio"]) & judged["observable"].isin(_UNITS)]
    warnings = []
    for (name, observable), rows in judged.groupby(["dataset", "observable"], sort=False):
        ratio = rows["ratio"][rows["reliable"] | (rows["qT"] == rows["qT"].min())].median()
        if not 1 / _SUSPICIOUS_RATIO < ratio < _SUSPICIOUS_RATIO:
            warnings.append(
                f"{name} ({rows['source'].iloc[0]}): the values are about {ratio:.2g} times the "
                f"expected size, a likely unit mistake; give {_UNITS[observable]}"
            )
    return warnings
