"""The paper's L² measure of profiles, on the (x, Q) of the fitted panels."""

import numpy as np

from kperp.analysis.fit import Fit, current_fit
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.studies.runs import study_runs
from kperp.theory.truths import true_profile

_K_STEPS = 100


class Measure:
    """‖Δ‖² = Σ ρ(x, Q) Σ 2π k Δk Δ², with ρ each panel's share of the fitted points."""

    def __init__(self, fit: Fit) -> None:
        panels = fit.theory.probes_of().groupby(["leg", "panel"])
        first, sizes = panels.first(), panels.size().to_numpy()
        step = fit.config.stage2.quadrature.k_max / _K_STEPS
        k = (np.arange(_K_STEPS) + 0.5) * step
        x, Q = first[["x"]].to_numpy(), first[["Q"]].to_numpy()
        self.where = x, k, Q
        self.supported = fit.supported(x, k, Q)
        self.density = np.broadcast_to(sizes[:, None] / sizes.sum(), self.supported.shape)
        self._weights = self.density * 2 * np.pi * k * step

    def norm(self, values: Array) -> float:
        """‖values‖ over all k, in GeV⁻¹ for a profile. That of Δ_acc is the paper's 𝒜[s]."""
        return float(np.sqrt(np.sum(self._weights * values**2)))

    def relative(self, values: Array, profile: Array) -> float:
        """‖values‖ / ‖profile‖ inside the support."""
        return self.norm(values * self.supported) / self.norm(profile * self.supported)


def truth_of(fit: Fit, x: Array, k: Array, Q: Array) -> Array:
    """The profile that generated a fit's pseudo-data."""
    assert fit.config.pseudo is not None
    return true_profile(fit.config.pseudo.truth, x, k, Q)


def load_cases(config: Config, study: str) -> dict[str, Fit]:
    """The fits of a study, which must be those of `config`."""
    return {name: current_fit(run) for name, run in study_runs(config, study).items()}


def paired_shifts(varied: Fit, base: Fit, where: tuple[Array, Array, Array]) -> Array:
    """The change of s in each replica that both fits hold, which share data and initial weights."""
    numbers = varied.replicas["number"], base.replicas["number"]
    _, in_varied, in_base = np.intersect1d(*numbers, return_indices=True)
    return np.asarray(varied.profile(*where)[in_varied] - base.profile(*where)[in_base])


def error_of_mean(replicas: Array) -> Array:
    """σ/√n over the first axis; zero for one replica."""
    return np.asarray(replicas.std(axis=0, ddof=min(1, len(replicas) - 1)) / len(replicas) ** 0.5)
