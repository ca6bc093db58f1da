"""Noiseless pseudo-data from known TMDs, fitted as the real data are."""

from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.analysis.tables import on_band_grid
from kperp.config.run import Config
from kperp.features import COLLINS_SOPER, NUCLEI, PION
from kperp.studies.lattice import (
    QUARKS,
    B,
    Lattice,
    broadenings,
    pion_lattice,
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
    "broadening_spread": "its spread (GeV²)",
    "pion": "pion's TMD, RMS (%)",
    "pion_spread": "its spread (%)",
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
        row |= {"broadening": float(a.mean()), "broadening_spread": float(a.std())}
    if PION in fit.provides:
        lattice = pion_lattice(fit)
        truth, replicas = lattice.truth(fit), lattice.tmds(fit)
        row["pion"] = rms(lattice.relative(replicas.mean(axis=0) - truth, truth))
        row["pion_spread"] = rms(lattice.relative(replicas.std(axis=0), truth))
    return row


def _residuals(fit: Fit, case: str) -> pd.DataFrame:
    """The truth, the mean TMD and their difference, on the grid of the bands."""
    bands, tables = fit.bands, []
    where = bands["x"][:, None, None], bands["k"][:, None], bands["Q"]
    truths = true_tmds(fit, where)
    for pid, truth in zip(QUARKS, truths, strict=True):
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
    for kind, title in _KINDS.items():
        rows = [
            {"truth": case.removesuffix(f"-{kind}"), **_row(fit)}
            for case, fit in fits.items()
            if case.endswith(f"-{kind}")
        ]
        tables[kind] = StudyTable(title, rows, _HEADINGS)
        misses = ", ".join(f"{row['tmd']:.1%} ({row['truth']})" for row in rows)
        verdict.append(f"{title}: {misses}.")
    return Outcome(
        "Closure tests",
        "Noiseless pseudo-data at the real kinematics, from known TMDs, go through the whole "
        "extraction. The distance of the ensemble mean from the truth is an L² norm in k, for u, "
        "d, ū, d̄ and s on a lattice that fills the support; that of K(b) is for 1 ≤ b ≤ 3 GeV⁻¹.",
        verdict,
        tables,
        {study: pd.concat(_residuals(fit, case) for case, fit in fits.items())},
    )
