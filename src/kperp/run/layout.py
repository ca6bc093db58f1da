"""The files of a run."""

from pathlib import Path

from kperp.config.run import Config

STAGES = ("stage1", "grid", "stage2")
FIT = "tmd.h5"
CENTRAL = "central.h5"
SUMMARY = "summary.json"


def inputs_file(config: Config) -> Path:
    return (config.parent or config.outdir) / "inputs.h5"


def replica_file(config: Config, stage: str, number: int) -> Path:
    return config.outdir / stage / f"replica_{number:04d}.h5"


def batches(config: Config) -> list[range]:
    stop = config.replicas + 1
    starts = range(1, stop, config.batch_size)
    return [range(first, min(first + config.batch_size, stop)) for first in starts]


def receipt_file(config: Config, batch: range) -> Path:
    return config.outdir / "batches" / f"{batch[0]:04d}-{batch[-1]:04d}.json"


def study_file(config: Config, study: str) -> Path:
    return config.outdir / "studies" / f"{study}.json"
