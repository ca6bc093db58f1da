"""The paper's three closure tests: cross-sections, the kernel S and the profile s."""

from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.analysis.tables import on_band_grid
from kperp.config.run import Config
from kperp.studies.measures import Measure, error_of_mean, load_cases, truth_of
from kperp.studies.outcome import Outcome, StudyTable

_KINDS = {
    "converged": "Accuracy of the converged inversion (noiseless data, errors scaled down)",
    "unsmeared": "Bias with the real errors, without replica fluctuations",
    "replicas": "Bias with the real fit's own settings",
}


def closure_row(fit: Fit) -> dict[str, Any]:
    """How far a fit of noiseless pseudo-data is from its truth."""
    measure = Measure(fit)
    truth, replicas = truth_of(fit, *measure.where), fit.profile(*measure.where)
    size, accuracy = measure.norm(truth), measure.norm(replicas.mean(axis=0) - truth)
    points = fit.points
    kernel = points["value"].to_numpy() / fit.inputs.factors[0]
    kernels = {"stage1": fit.stage1["labels_mean"], "stage2": fit.bands["kernel"]["mean"]}
    return {
        "replicas": len(fit),
        "chi2_per_point": fit.summary["chi2_per_point"],
        **{
            f"{stage}_kernel": float(np.linalg.norm(fitted - kernel) / np.linalg.norm(kernel))
            for stage, fitted in kernels.items()
        },
        "accuracy": accuracy,
        "relative_accuracy": accuracy / size,
        "sampling_error": measure.norm(error_of_mean(replicas)) / size,
        "single_replica": float(np.mean([measure.norm(profile - truth) for profile in replicas]))
        / size,
    }


def _residuals(fit: Fit, case: str) -> pd.DataFrame:
    bands = fit.bands
    truth = truth_of(fit, bands["x"][:, None, None], bands["k"][:, None], bands["Q"])
    mean = bands["profile"]["mean"]
    columns = {"truth": truth, "mean": mean, "delta_acc": mean - truth}
    return on_band_grid(bands, columns).assign(case=case)


def closure_check(config: Config) -> Outcome:
    """The small closure test of every default run."""
    return closure(config, "closure_check")


def closure(config: Config, study: str = "closure") -> Outcome:
    """How far the fits of pseudo-data lie from their truths."""
    fits = load_cases(config, study)
    tables, verdict = {}, []
    for kind, title in _KINDS.items():
        rows = [
            {"truth": case.removesuffix(f"-{kind}"), **closure_row(fit)}
            for case, fit in fits.items()
            if case.endswith(f"-{kind}")
        ]
        if rows:
            tables[kind] = StudyTable(title, rows)
            worst = max(rows, key=lambda row: row["relative_accuracy"])
            verdict.append(
                f"{title}: at worst {worst['relative_accuracy']:.1%} ({worst['truth']}), where "
                f"the finite ensemble alone gives {worst['sampling_error']:.1%}."
            )
    return Outcome(
        "Closure tests",
        "Noiseless pseudo-data at the real kinematics, from known profiles, go through the whole "
        "extraction. 𝒜[s] is the L² distance of the ensemble mean from the truth.",
        verdict,
        tables,
        {study: pd.concat(_residuals(fit, case) for case, fit in fits.items())},
    )
