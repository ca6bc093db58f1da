"""What to tell a user whose nuclear target the theory takes for protons."""

import pandas as pd

from kperp.config.physics import TheorySettings


def target_warnings(points: pd.DataFrame, settings: TheorySettings) -> list[str]:
    """Warn of each data set among the points whose `z_over_a` the theory does not use."""
    if settings.target == "isospin":
        return []
    nuclear = points[points["z_over_a"] != 1].drop_duplicates("dataset")
    return [
        f"{name}: z_over_a = {z_over_a:.3g} is not used, because this fit takes every target for "
        "protons. A nucleus needs a fit with `theory.target: isospin`, as in `nlo` and `global`"
        for name, z_over_a in zip(nuclear["dataset"], nuclear["z_over_a"], strict=True)
    ]
