"""One replica's two networks as .keras files."""

from pathlib import Path

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.export.paths import model_file
from kperp.inputs import read_inputs
from kperp.io.files import atomic
from kperp.replicas.stored import Condition, ReplicaFiles
from kperp.training.runtime import start_tensorflow


def export_models(config: Config, number: int) -> list[Path]:
    files = ReplicaFiles(config, read_inputs(config))
    if files.state("stage2", number).condition is Condition.MISSING:
        raise KperpError(
            f"replica {number} has not been trained in {config.outdir}; "
            f"`kperp train {number}` trains it"
        )
    first, second = (files.read(stage, number) for stage in ("stage1", "stage2"))
    if second.condition is Condition.SET_ASIDE:
        raise KperpError(f"replica {number} was set aside ({second.detail}); choose another")

    start_tensorflow(config.model_copy(update={"device": "cpu"}), threads=1)
    from kperp.export.keras_models import kernel_model, slope_model

    models = {
        model_file(config, number, "kernel"): kernel_model(config.stage1, first.values["weights"]),
        model_file(config, number, "slope"): slope_model(config.stage2, second.values["weights"]),
    }
    for path, model in models.items():
        with atomic(path) as scratch:
            model.save(scratch)
    return list(models)
