"""The files of a run."""

from pathlib import Path

from kperp.config.run import Config
from kperp.run.steps import STEPS

FIT, [SUMMARY] = STEPS["gather"].product, STEPS["gather"].files
CENTRAL = STEPS["central"].product


def product(config: Config, step: str) -> Path:
    """The file that carries a step's stamp. A study's runs share their parent's inputs."""
    return ((step == "prepare" and config.parent) or config.outdir) / STEPS[step].product


def table_file(config: Config, dataset: str) -> Path:
    """The evolved theory's tables of one data set. A study's runs try those of the real fit."""
    folder = config.outdir
    in_a_study = len(folder.parts) > 3 and folder.parts[-3:-1] == ("studies", "budget")
    return (folder.parents[2] if in_a_study else folder) / "theory" / f"{dataset}.h5"


def replica_file(config: Config, stage: str, number: int) -> Path:
    return config.outdir / stage / f"replica_{number:04d}.h5"


def batches(config: Config) -> list[range]:
    stop = config.replicas + 1
    starts = range(1, stop, config.batch_size)
    return [range(first, min(first + config.batch_size, stop)) for first in starts]


def receipt_file(config: Config, batch: range) -> Path:
    return config.outdir / "batches" / f"{batch[0]:04d}-{batch[-1]:04d}.json"
