"""One replica's networks as .keras files."""

from functools import partial
from pathlib import Path
from typing import cast

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.export.paths import model_file, networks
from kperp.features import NETWORK, require
from kperp.inputs import read_inputs
from kperp.io.files import atomic
from kperp.models.film import FilmNetwork
from kperp.replicas.stored import Condition, ReplicaFiles
from kperp.theory.setup import provided
from kperp.training.runtime import start_tensorflow

_STAGES = {"kernel": "stage1", "slope": "stage2"}


def export_models(config: Config, number: int) -> list[Path]:
    """Write the networks of replica `number`, and return their files."""
    require(provided(config), [NETWORK], "`kperp export-models`")
    inputs = read_inputs(config)
    files, theory = ReplicaFiles(config, inputs), inputs.theory
    if files.state("stage2", number).condition is Condition.MISSING:
        raise KperpError(
            f"replica {number} has not been trained in {config.outdir}; "
            f"`kperp train {number}` trains it"
        )
    stored = {name: files.read(_STAGES[name], number) for name in networks(config)}
    second = stored["slope"]
    if second.condition is Condition.SET_ASIDE:
        raise KperpError(f"replica {number} was set aside ({second.detail}); choose another")

    start_tensorflow(config.model_copy(update={"device": "cpu"}), threads=1)
    from kperp.export.keras_models import kernel_model, slope_model

    network = cast(FilmNetwork, theory.models(config.stage2)[theory.setup.proton.profile_model])
    builders = {
        "kernel": partial(kernel_model, config.stage1),
        "slope": partial(slope_model, network),
    }
    paths = [model_file(config, number, name) for name in stored]
    for path, (name, stage) in zip(paths, stored.items(), strict=True):
        with atomic(path) as scratch:
            builders[name](stage.values["weights"]).save(scratch)
    return paths
