"""The files of a run."""

from pathlib import Path

from kperp.config.run import Config
from kperp.run.steps import STEPS

FIT, [SUMMARY] = STEPS["gather"].product, STEPS["gather"].files
CENTRAL, TOTAL = STEPS["central"].product, STEPS["total"].product


def product(config: Config, step: str) -> Path:
    """The file that carries a step's stamp. A study's runs share their parent's inputs."""
    return ((step == "prepare" and config.parent) or config.outdir) / STEPS[step].product


def varied_fit(config: Config) -> Path | None:
    """The real fit's folder, if this run is one of its budget's variations."""
    folder = config.outdir
    in_budget = len(folder.parts) > 3 and folder.parts[-3:-1] == ("studies", "budget")
    return folder.parents[2] if in_budget else None


def table_file(config: Config, dataset: str) -> Path:
    """The theory's tables of one data set. A study's runs try those of the real fit."""
    return (varied_fit(config) or config.outdir) / "theory" / f"{dataset}.h5"


def tables_receipt(config: Config) -> Path:
    """Written once all the data sets' tables are there. Each table vouches for itself."""
    return config.outdir / "theory" / "tables.json"


def replica_file(config: Config, stage: str, number: int) -> Path:
    """Such as stage2/replica_0007.h5 in the run's folder."""
    return config.outdir / stage / f"replica_{number:04d}.h5"


def batches(config: Config) -> list[range]:
    """The replica numbers of each training job, counted from 1."""
    stop = config.replicas + 1
    starts = range(1, stop, config.batch_size)
    return [range(first, min(first + config.batch_size, stop)) for first in starts]


def receipt_file(config: Config, batch: range) -> Path:
    """The output by which a batch's job vouches for its replica files."""
    return config.outdir / "batches" / f"{batch[0]:04d}-{batch[-1]:04d}.json"
