"""Brings a fit of format 1 up to date as it is opened. The file stays as it is."""

from typing import Any

import numpy as np

from kperp.analysis.bands import grid_bands
from kperp.analysis.ensemble import Ensemble
from kperp.io.files import hash_values


def migrate(fit: Any) -> None:
    """Format 1 kept each table's folder, and left the fitted PDF shifts out of its TMDs."""
    fit.central_stamp = hash_values(fit.provenance["stamp"], len(fit.replicas["number"]))
    stored = fit.inputs.warnings
    fit.inputs = fit.inputs.without_folders()
    fit.summary["warnings"][: len(stored)] = fit.inputs.warnings
    pdfs = fit.inputs.fitted_pdfs(fit.replicas["member"], fit.replicas["shifts"])
    fit.replicas["pdf_shifts"] = pdfs.shifts
    if pdfs.shifts.any():
        ensemble = Ensemble(
            fit.config, fit.inputs.fitted_theory, fit.replicas["weights"], pdfs, np.float32
        )
        fit.bands["tmd"] = grid_bands(ensemble)["tmd"]
