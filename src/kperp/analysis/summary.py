"""The verdict on a fit: its χ², its nuisance shifts, and what a reader should be warned of."""

from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import chdtrc

from kperp.analysis.chi2 import own_shifts, total_chi2, with_pdf_error
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.intervals import band_name
from kperp.analysis.pdf_moves import pdf_moves
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.features import FACTORISED_TMDS, Features
from kperp.inputs import Inputs
from kperp.theory.measurements import NORMALISATION_LIMIT, Profiled, normalisation_name
from kperp.theory.theory import Theory

_POOR_CHI2 = 1.5
_IMPROBABLE = 0.05
_POOR_CHI2_BEYOND_CUT = 3.0
_LARGE_SHIFT = 3.0
_FEW_REPLICAS = 30
_MUCH_MASS_BEYOND_CUT = 0.4
_MUCH_MASS_BEYOND_DATA = 0.05


def summarise(
    ensemble: Ensemble,
    inputs: Inputs,
    fit: Profiled,
    theory: Array,
    replicas: dict[str, Array],
    bands: dict[str, Any],
    set_aside: dict[int, str],
) -> dict[str, Any]:
    """What `summary.json` says of a fit: its χ², its nuisances and its warnings.

    `theory` holds the unshifted prediction of each point, and `fit` the nuisances that suit it
    best. The total χ² holds every |η|², and a data set's those of the shifts that move it alone.
    """
    config, kept = ensemble.config, len(replicas["number"])
    widened, datasets = with_pdf_error(inputs, theory, theory * fit.scale), {}
    for name, shifts in own_shifts(inputs).items():
        in_set = (inputs.points["dataset"] == name).to_numpy()
        datasets[name] = _chi2((fit, widened), in_set, inputs.fitted, shifts, kept)
        datasets[name]["normalisation"] = _normalisation(inputs, in_set, fit)
    names = inputs.nuisance_names
    errors = np.sqrt(np.diag(fit.covariance))
    provides = inputs.theory.provides(config.stage2)
    summary = {
        "preset": config.preset,
        "method": inputs.theory.setup.method.name,
        **_chi2((fit, widened), np.True_, inputs.fitted, slice(None), kept),
        "replicas_requested": config.replicas,
        "replicas_set_aside": len(set_aside),
        "set_aside": [{"replica": n, "reason": reason} for n, reason in set_aside.items()],
        "replicas_at_step_limit": int(replicas["at_step_limit"].sum()),
        "replicas_with_gpu_unused": int(replicas["gpu_unused"].sum()),
        "normalisations_redrawn": int(replicas["redrawn"].sum()),
        "band_components": _components(config),
        "caveats": caveats(inputs.theory),
        "pdf_moves": pdf_moves(ensemble, inputs, theory),
        "datasets": datasets,
        "nuisances": {
            name: {"shift": float(shift), "error": float(error)}
            for name, shift, error in zip(names, fit.shifts, errors, strict=True)
        },
        "worst_resolution": float(replicas["resolution"].max()),
        "unconstrained_mass": _unconstrained_mass(config, inputs, bands),
    }
    return summary | {"warnings": [*inputs.warnings, *_warnings(summary, inputs.theory, provides)]}


def caveats(theory: Theory) -> list[str]:
    """What the parts of a theory say that its results cannot be read without."""
    return [part.caveat for part in theory.descriptions() if part.caveat]


def _normalisation(inputs: Inputs, in_set: Array, fit: Profiled) -> float:
    """The factor on a data set's theory. Sets that share its source have sizes of their own."""
    measured = inputs.measurements
    index = measured.names.index(normalisation_name(inputs.points[in_set]))
    size = measured.sizes[index] * measured.pattern[in_set, index].max()
    return float(np.exp(size * fit.shifts[index]))


def _chi2(
    fits: tuple[Profiled, Profiled], in_set: Any, fitted: Array, shifts: Any, replicas: int
) -> dict[str, Any]:
    """The χ²/N of the points `in_set`, with the penalty of the nuisances that `shifts` selects.

    `fits` holds the minimum with the plain errors, and that with a share of the PDF error added.
    """
    beyond, count = fits[0].pulls[in_set & ~fitted], int(np.sum(in_set & fitted))
    plain, widened = (total_chi2(fit, in_set & fitted, shifts) / count for fit in fits)
    return {
        "points": count,
        "replicas": replicas,
        "chi2_per_point": plain,
        "chi2_per_point_with_pdf_error": widened,
        "points_beyond_cut": len(beyond),
        "chi2_per_point_beyond_cut": float(np.mean(beyond**2)) if len(beyond) else None,
    }


def _components(config: Config) -> list[str]:
    """The kinds of uncertainty that the replicas sample."""
    sampling = config.effective_sampling
    held = {"experimental": sampling.data, "PDF": sampling.pdf, "algorithmic": True}
    return [name for name, included in held.items() if included]


def _unconstrained_mass(config: Config, inputs: Inputs, bands: dict[str, Any]) -> dict[str, Any]:
    """The supported (x, Q) of the bands with most mass beyond its own cut, and beyond all data.

    Where the flavours have profiles of their own, it is the worst of them, named by `flavour`.
    """
    support, k = inputs.fitted_theory.support(config.cuts), bands["k"]
    worst: dict[str, Any] = {}
    for flavour, of_flavour in bands.get("by_flavour", {"": bands}).items():
        density = of_flavour["profile"]["mean"]
        within = cumulative_trapezoid(k[:, None] * density, k, axis=1, initial=0)
        for i, j in np.argwhere(bands["supported"][:, 0]):
            x, Q = float(bands["x"][i]), float(bands["Q"][j])
            limits = {"beyond_cut": float(support.k_limit(Q)), "beyond_data": support.largest_qT}
            for name, limit in limits.items():
                total = within[i, -1, j]
                fraction = float(1 - np.interp(limit, k, within[i, :, j]) / total) if total else 0.0
                if name not in worst or fraction > worst[name]["fraction"]:
                    worst[name] = {"fraction": fraction, "x": x, "Q": Q, "k": limit}
                    worst[name] |= {"flavour": flavour} if flavour else {}
    return worst


def _is_poor(dataset: dict[str, Any]) -> bool:
    """Among many small data sets some exceed any χ²/N by chance."""
    chi2, count = dataset["chi2_per_point"], dataset["points"]
    return bool(chi2 > _POOR_CHI2 and chdtrc(count, chi2 * count) < _IMPROBABLE)


def _warnings(summary: dict[str, Any], theory: Theory, provides: Features) -> list[str]:
    warnings = []
    for name, dataset in summary["datasets"].items():
        if _is_poor(dataset):
            warnings.append(f"{name} is fitted poorly: χ²/N = {dataset['chi2_per_point']:.2f}.")
    beyond = summary["chi2_per_point_beyond_cut"] or 0
    excused = any(process.beyond_cut for process in theory.processes)
    if beyond > _POOR_CHI2_BEYOND_CUT and not excused:
        warnings.append(
            f"The points beyond the cut are predicted poorly (χ²/N = {beyond:.1f}), so the "
            "profile's tail, σ_k and ⟨k²⟩ are not reliable."
        )
    for name, nuisance in summary["nuisances"].items():
        if abs(nuisance["shift"]) > _LARGE_SHIFT:
            warnings.append(f"The nuisance '{name}' is shifted by {nuisance['shift']:+.1f} σ.")
    limits = {
        "beyond_cut": (_MUCH_MASS_BEYOND_CUT, "beyond the cut at that Q"),
        "beyond_data": (_MUCH_MASS_BEYOND_DATA, "beyond every fitted point"),
    }
    for name, worst in summary["unconstrained_mass"].items():
        # With evolution, data at higher Q constrain the same profile further out.
        if worst["fraction"] > limits[name][0] and (
            FACTORISED_TMDS in provides or name != "beyond_cut"
        ):
            whose = f"{worst['flavour']} " if "flavour" in worst else ""
            warnings.append(
                f"At x = {worst['x']:g}, Q = {worst['Q']:g} GeV, {worst['fraction']:.0%} of the "
                f"{whose}profile's mass lies at k > {worst['k']:.2g} GeV, {limits[name][1]}."
            )
    if summary["set_aside"]:
        count, asked = summary["replicas_set_aside"], summary["replicas_requested"]
        warnings.append(f"{count} of {asked} replicas were set aside, which may narrow the bands.")
    if count := summary["replicas_at_step_limit"]:
        warnings.append(
            f"{count} of {summary['replicas']} replicas reached the step limit before they "
            "converged. Raise stage2.polish_steps."
        )
    if count := summary["replicas_with_gpu_unused"]:
        warnings.append(
            f"{count} of {summary['replicas']} replicas trained on a CPU, although their jobs had "
            "booked a GPU: TensorFlow saw none. The results hold. Install CUDA with "
            "`pip install -r envs/requirements-gpu.txt`, or set `device: cpu` to book no GPU."
        )
    if count := summary["normalisations_redrawn"]:
        warnings.append(
            f"{count} normalisation draw(s) outside 1 ± {NORMALISATION_LIMIT} were redrawn."
        )
    if summary["replicas"] < _FEW_REPLICAS:
        count = summary["replicas"]
        warnings.append(f"With {count} replicas the {band_name(count)}s are only rough.")
    if lacking := [
        part for part in ("experimental", "PDF") if part not in summary["band_components"]
    ]:
        warnings.append(f"The bands hold no {' or '.join(lacking)} uncertainty.")
    return warnings
