"""What to tell a user whose nuclear target the theory takes for protons or free nucleons."""

import pandas as pd

from kperp.config.physics import TheorySettings


def target_warnings(points: pd.DataFrame, settings: TheorySettings) -> list[str]:
    """Warn of each data set among the points whose target the theory takes for less than it is."""
    if settings.nuclear:
        unnamed = points[(points["target"] == "") & (points["z_over_a"] != 1)]
        return [
            f"{name}: its target has no name, so it is taken for free nucleons, with no nuclear "
            "ratio and no broadening; give `target`, such as Cu, in place of `z_over_a`"
            for name in unnamed["dataset"].unique()
        ]
    if settings.target == "isospin":
        return []
    nuclear = points[points["z_over_a"] != 1].drop_duplicates("dataset")
    return [
        f"{name}: z_over_a = {z_over_a:.3g} is not used, because this fit takes every target for "
        "protons. A nucleus needs a fit with `theory.target: isospin`, as in `nlo` and `global`"
        for name, z_over_a in zip(nuclear["dataset"], nuclear["z_over_a"], strict=True)
    ]
