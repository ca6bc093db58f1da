"""Every check of the settings that can run before training. All entry points call this."""

from operator import attrgetter

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.figures.curves import read_curves
from kperp.inputs import Inputs, read_inputs
from kperp.replicas.source import make_sampler
from kperp.run.steps import STUDIES
from kperp.studies.runs import outlined_runs

# The settings that name values of x, and of Q, at which the PDFs will be needed.
_X_KEYS = ("bands.x", "figures.tmd_x", "figures.slice_x", "export.x_range")
_Q_KEYS = ("bands.Q", "figures.tmd_Q", "figures.slice_Q", "figures.surface_Q", "export.Q_range")


def check_prepared(config: Config) -> None:
    """`check_settings`, if the inputs are prepared. A study's runs go with their parent."""
    if config.parent is None:
        try:
            inputs = read_inputs(config)
        except KperpError:
            return  # whatever needs them will say so
        check_settings(config, inputs)


def check_settings(config: Config, inputs: Inputs) -> None:
    """Raise a KperpError for whatever would stop a later step."""
    for model in inputs.theory.models(config.stage2).values():
        model.check()
    make_sampler(config, inputs)
    for keys, (low, high) in ((_X_KEYS, inputs.pdf.x_range), (_Q_KEYS, inputs.pdf.Q_range)):
        for key in keys:
            given = attrgetter(key)(config) or ()
            for value in given if isinstance(given, tuple) else (given,):
                if not low <= value <= high:
                    raise KperpError(
                        f"{key}: {value:g} is outside the PDF table, {low:g} to {high:g}"
                    )
    read_curves(config.figures.comparison_file)
    for study in STUDIES:
        outlined_runs(config, study)
