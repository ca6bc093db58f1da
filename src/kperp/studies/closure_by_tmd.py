"""Noiseless pseudo-data from known TMDs, fitted as the real data are."""

from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.analysis.tables import on_band_grid
from kperp.config.run import Config
from kperp.features import COLLINS_SOPER, NUCLEI
from kperp.studies.lattice import (
    B,
    Lattice,
    broadenings,
    other_lattices,
    rms,
    true_collins_soper,
    true_tmds,
)
from kperp.studies.measures import error_of_mean, load_cases
from kperp.studies.outcome import Outcome, StudyTable

_KINDS = {
    "converged": "Accuracy on precise data (noiseless, errors scaled down)",
    "replicas": "Bias with the real fit's own settings",
}
_HEADINGS = {
    "tmd": "TMDs, RMS (%)",
    "tmd_worst": "TMDs, worst (x, Q) and quark (%)",
    "collins_soper": "largest miss of K(b)",
    "true_broadening": "true broadening a (GeV²)",
    "broadening": "fitted a (GeV²)",
    "broadening_spread": "spread of a (GeV²)",
}


def _row(fit: Fit) -> dict[str, Any]:
    """How far the mean TMDs, and whatever else the fit has learned, lie from the truth."""
    lattice = Lattice(fit)
    truth, replicas = lattice.truth(fit), lattice.tmds(fit)
    miss = lattice.relative(replicas.mean(axis=0) - truth, truth)
    row = {
        "replicas": len(fit),
        "chi2_per_point": fit.summary["chi2_per_point"],
        "tmd": rms(miss),
        "tmd_worst": float(miss.max()),
        "sampling_error": rms(lattice.relative(error_of_mean(replicas), truth)),
    }
    if COLLINS_SOPER in fit.provides:
        kernel_miss = fit.collins_soper(B, 2.0).mean(axis=0) - true_collins_soper(fit)
        row["collins_soper"] = float(np.abs(kernel_miss).max())
    if NUCLEI in fit.provides:
        a, row["true_broadening"] = broadenings(fit)
        row |= {"broadening": float(a.mean()), "broadening_spread": float(a.std(ddof=1))}
    for key, lattice in other_lattices(fit).items():
        truth, replicas = lattice.truth(fit), lattice.tmds(fit)
        row[key] = rms(lattice.relative(replicas.mean(axis=0) - truth, truth))
        row[f"{key}_spread"] = rms(lattice.relative(replicas.std(axis=0, ddof=1), truth))
    return row


def _against_spreads(row: dict[str, Any], lattices: dict[str, Lattice]) -> list[str]:
    """How the broadening and the other hadrons of a row came back, if the fit has any."""
    parts = [
        f"the TMD of {lattice.subject} misses by {row[key]:.1%}, with a spread of "
        f"{row[f'{key}_spread']:.1%}"
        for key, lattice in lattices.items()
    ]
    if "broadening" in row:
        fitted = f"{row['broadening']:.4f} ± {row['broadening_spread']:.4f}"
        parts.insert(0, f"a = {fitted} GeV², where the truth has {row['true_broadening']:g}")
    return [f"{row['truth']}, with the real fit's settings: {'; '.join(parts)}."] if parts else []


def _residuals(fit: Fit, case: str) -> pd.DataFrame:
    """The truth, the mean TMD and their difference, on the grid of the bands."""
    bands, tables = fit.bands, []
    where = bands["x"][:, None, None], bands["k"][:, None], bands["Q"]
    truths = true_tmds(fit, where)
    for pid, truth in zip(fit.distribution().judged_partons, truths, strict=True):
        mean = bands["tmd"][fit.theory.flavours[pid]]["mean"]
        columns = {"truth": truth, "mean": mean, "delta_acc": mean - truth}
        tables.append(on_band_grid(bands, columns).assign(pid=pid, case=case))
    return pd.concat(tables)


def closure_check(config: Config) -> Outcome:
    """The small closure test of every default run, which has the first truth alone."""
    return closure(config, "closure_check")


def closure(config: Config, study: str = "closure") -> Outcome:
    """How far the fits of pseudo-data lie from each of their truths."""
    fits, tables, verdict = load_cases(config, study), {}, []
    lattices, headings = other_lattices(next(iter(fits.values()))), dict(_HEADINGS)
    for key, lattice in lattices.items():
        headings[key] = f"{lattice.subject}, RMS (%)"
        headings[f"{key}_spread"] = f"spread in {lattice.hadron} (%)"
    for kind, title in _KINDS.items():
        rows = [
            {"truth": case.removesuffix(f"-{kind}"), **_row(fit)}
            for case, fit in fits.items()
            if case.endswith(f"-{kind}")
        ]
        tables[kind] = StudyTable(title, rows, headings)
        misses = ", ".join(f"{row['tmd']:.1%} ({row['truth']})" for row in rows)
        verdict.append(f"{title}: {misses}.")
    verdict += [line for row in tables["replicas"].rows for line in _against_spreads(row, lattices)]
    return Outcome(
        "Closure tests",
        "Noiseless pseudo-data at the real kinematics, from known TMDs, go through the whole "
        "extraction. The distance of the ensemble mean from the truth is an L² norm in k, for u, "
        "d, ū, d̄ and s on a lattice that fills the support; that of K(b) is for 1 ≤ b ≤ 3 GeV⁻¹.",
        verdict,
        tables,
        {study: pd.concat(_residuals(fit, case) for case, fit in fits.items())},
    )
