"""Cross-sections from TMDs alone, by code that shares nothing with kperp's theory or training."""

import numpy as np
from scipy.special import j0

CHARGES = {1: -1 / 3, 2: 2 / 3, 3: -1 / 3}
NEUTRON = {1: 2, 2: 1, 3: 3}
_K = (np.arange(250) + 0.5) * 0.02
_B = (np.arange(400) + 0.5) * 0.04


def tree_level(tmd, panel, whole_bin, z_over_a, central_shape=True):
    """E d³σ/d³q (replicas, points) with H = 1, from tmd(pid, x, k, Q) through b space.

    With `central_shape` the TMDs keep, across the bin, the shape in k of its centre, as in the fit.
    """
    first = panel.iloc[0]
    Q = np.array([first.Q])
    weights = np.array([(first.Q_low**-2 - first.Q_high**-2) / 2])
    if whole_bin:
        t, weights = np.polynomial.legendre.leggauss(6)
        Q = first.Q + t * (first.Q_high - first.Q_low) / 2
        weights = weights * (first.Q_high - first.Q_low) / 2 / Q**3
    Q = np.r_[first.Q, Q]
    y = np.arcsinh(first.xF * first.sqrt_s / 2 / Q) if first.fixed_xF else first.y
    to_b = 2 * np.pi * 0.02 * _K[:, None] * j0(_K[:, None] * _B)

    def in_b(pid, x):
        values = x[:, None] * tmd(pid, x[:, None], _K, Q[:, None])
        mass = 2 * np.pi * 0.02 * (values @ _K)[..., None]
        return (values[:, :1] / mass[:, :1] * mass if central_shape else values)[:, 1:] @ to_b

    beam, proton = (
        {pid: in_b(pid, x) for pid in (1, 2, 3, -1, -2, -3)}
        for x in (Q / first.sqrt_s * np.exp(y), Q / first.sqrt_s * np.exp(-y))
    )
    product = sum(
        charge**2
        * beam[sign * pid]
        * (z_over_a * proton[-sign * pid] + (1 - z_over_a) * proton[-sign * NEUTRON[pid]])
        for pid, charge in CHARGES.items()
        for sign in (1, -1)
    )
    to_qT = 0.04 * _B[:, None] * j0(_B[:, None] * panel["qT"].to_numpy()) / (2 * np.pi)
    return 8 * np.pi / 9 / 137.036**2 * 0.3893794e9 * weights @ product @ to_qT


def worst_miss(fit, k_factors, central_shape=True):
    """Of the rebuilt cross-sections' mean against that of the fit's own, over the fitted points.

    `k_factors` is the reference table of the panels.
    """
    nlo, misses = fit.config.preset == "nlo", []
    names = list(fit.summary["datasets"])
    for _, panel in fit.points[fit.points["fitted"]].groupby("panel"):
        first, index = panel.iloc[0], names.index(panel["dataset"].iloc[0])
        hard = k_factors.query("dataset == @first.dataset and Q_low == @first.Q_low")
        hard = hard["K_nlo_copper"].item() if nlo else 2
        found = hard * tree_level(fit.tmd, panel, nlo, 29 / 63 if nlo else 1, central_shape)
        # The fit's own predictions are in the normalisation of the data.
        fitted = np.exp(first.norm * fit.replicas["shifts"][:, index])
        found *= (fitted / fit.replicas["normalisations"][:, index])[:, None]
        own = fit.replicas["cross_section"][:, panel.index]
        misses.append(np.abs(found.mean(axis=0) / own.mean(axis=0) - 1).max())
    return max(misses)
