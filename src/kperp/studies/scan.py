"""Stage-I architectures and training settings, compared under closure."""

import numpy as np

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.stage1.network import kernel_layers
from kperp.studies.closure_by_profile import closure_row
from kperp.studies.measures import Measure, load_cases, truth_of
from kperp.studies.outcome import Outcome, StudyTable


def scan_spread(fits: dict[str, Fit], where: tuple[Array, Array, Array]) -> Array:
    """The dispersion of the mean profile over the settings."""
    return np.asarray(np.std([fit.profile(*where).mean(0) for fit in fits.values()], 0, ddof=1))


def scan(config: Config) -> Outcome:
    """The closure accuracy under each setting of Stage I."""
    fits = load_cases(config, "scan")
    rows = [
        {
            "setting": name.removeprefix("with-"),
            "parameters": sum(layer.size for layer in kernel_layers(fit.config.stage1)),
            "epochs": float(fit.replicas["epochs"].sum(axis=1).mean()),
            "validation_loss": float(fit.replicas["validation_loss"].mean()),
            **closure_row(fit),
        }
        for name, fit in fits.items()
    ]
    measure = Measure(fits["base"])
    truth = truth_of(fits["base"], *measure.where)
    spread = measure.relative(scan_spread(fits, measure.where), truth)
    return Outcome(
        "Stage-I scan",
        "Each setting fits the same noiseless pseudo-data with the real errors. The spread of s "
        "over the settings is part of the methodological precision.",
        [f"The profile varies by {spread:.2%} over {len(rows)} Stage-I settings."],
        {
            "settings": StudyTable("Closure for each setting", rows),
            "spread": StudyTable("In the support", [{"spread": spread}]),
        },
    )
