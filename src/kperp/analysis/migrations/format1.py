"""Format 1 kept each table's folder, and left the fitted PDF shifts out of its TMDs."""

import numpy as np

from kperp.analysis.bands import grid_bands
from kperp.analysis.contents import Contents
from kperp.analysis.ensemble import Ensemble
from kperp.io.files import hash_values
from kperp.pdf.shifts import ShiftedPdf
from kperp.theory.by_name import WEIGHTS
from kperp.theory.distribution import PDF


def migrate(fit: Contents) -> None:
    """Bring the contents to format 2. The file stays as it is."""
    fit.central_stamp = hash_values(fit.provenance["stamp"], len(fit.replicas["number"]))
    stored = fit.inputs.warnings
    fit.inputs = inputs = fit.inputs.without_folders()
    fit.summary["warnings"][: len(stored)] = inputs.warnings

    theory, weights = inputs.fitted_theory, WEIGHTS.read(fit.replicas)
    members = {PDF: ShiftedPdf.unshifted(inputs.pdf, fit.replicas["member"])}
    of_pdf = fit.replicas["shifts"][:, len(inputs.measurements.names) :].astype(float)
    unshifted = Ensemble(fit.config, theory, weights, members)
    shifted = inputs.collinear_nuisances.carried(unshifted, of_pdf)
    fit.replicas["pdf_shifts"] = shifted[PDF].shifts
    if shifted[PDF].shifts.any():
        ensemble = Ensemble(fit.config, theory, weights, shifted, precision=np.float32)
        fit.bands["tmd"] = grid_bands(ensemble)["tmd"]
