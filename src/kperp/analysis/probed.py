"""The momentum fractions at which the fitted panels probe the hadrons."""

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.theory.resummed.phase_space import has_rapidity_range, least_rapidity
from kperp.theory.resummed.reach import reach


def probed_panels(fit: Fit) -> pd.DataFrame:
    """A row for each fitted panel, which probes `x1_near` to `x1` and `x2_near` to `x2`.

    The two ends coincide unless the panel covers a range of rapidity.
    """
    panels = fit.inputs.fitted_points.drop_duplicates("panel")
    if not fit.config.evolved:
        return panels.assign(x1_near=panels["x1"], x2_near=panels["x2"])
    panels = reach(panels)
    far = np.log(panels["x1"] / panels["x2"]).to_numpy() / 2
    near = [
        min(y, least_rapidity(row)) if has_rapidity_range(row) else y
        for y, row in zip(far, panels.itertuples(), strict=True)
    ]
    inwards = np.exp(near - far)
    return panels.assign(x1_near=panels["x1"] * inwards, x2_near=panels["x2"] / inwards)
