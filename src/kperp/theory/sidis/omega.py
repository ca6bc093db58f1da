"""The nuisances of the factor ω.

    ω = ω₀ · exp[η₀ + η₁ ln(Q̄ / 2.5 GeV) + η₂ (z̄ − 0.4) + η₃ ln(x̄ / 0.1)]

Each η has a unit prior. The bars are means over the panel's bin, so they depend on no table's rows.
"""

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.sidis import Sidis
from kperp.theory.sidis.lepton_bin import LeptonBin


def omega_nuisances(points: pd.DataFrame, settings: Sidis) -> dict[str, Array]:
    """Each η's effect on ln ω. With `shape_only`, every panel also has an η of its own."""
    leptons = LeptonBin.of_each(points)
    means = {lepton: _mean_logarithms(lepton, settings.lowest_Q) for lepton in set(leptons)}
    log_Q, log_x = np.transpose([means[lepton] for lepton in leptons])
    effects = {
        "omega": np.ones(len(points)),
        "omega, slope in ln Q": log_Q - np.log(2.5),
        "omega, slope in z": points[["z_low", "z_high"]].mean(axis=1).to_numpy() - 0.4,
        "omega, slope in ln x": log_x - np.log(0.1),
    }
    if settings.omega == "shape_only":
        # Named by its kinematics, a panel finds its fitted value again in a prediction.
        names = np.array([_name(point) for point in points.itertuples()])
        effects |= {str(name): (names == name).astype(float) for name in dict.fromkeys(names)}
    return effects


def _mean_logarithms(lepton: LeptonBin, lowest_Q: float) -> tuple[float, float]:
    nodes = lepton.nodes(lowest_Q)
    assert nodes, "rows without phase space are left out when they are read"
    return nodes.mean(np.log(nodes.Q)[:, None]), nodes.mean(np.log(nodes.x))


def _name(point: pd.Series) -> str:
    bins = (
        f"{name} {getattr(point, f'{name}_low'):g} to {getattr(point, f'{name}_high'):g}"
        for name in ("x", "Q2", "z")
    )
    return f"omega of {point.hadron} on {point.target} at {point.sqrt_s:.4g} GeV, {', '.join(bins)}"
