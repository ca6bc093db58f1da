"""Which keys each step reads, and the record by which a finished step is known to be current.

Snakemake keeps such records in `.snakemake/`, which users delete. These live with the results.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io.files import hash_file, hash_values, write_text
from kperp.io.provenance import FORMAT_VERSION
from kperp.pdf.locate import is_embedded, source_files
from kperp.run.layout import study_file

# Raise this when a change to the code makes stored replicas unlike new ones.
METHOD_VERSION = 1

DATA_KEYS = ("pdf", "datasets", "cuts", "theory")
REPLICA_KEYS = ("seed", "fluctuate", "sampling", "pseudo", "stage1", "grid", "stage2")
_TRAIN = (*DATA_KEYS, *REPLICA_KEYS)
_FIT = (*_TRAIN, "preset", "replicas", "bands")
_STUDY = (*_TRAIN, "preset", "bands")

STUDIES = ("closure", "budget", "recursion", "ablation", "scan", "coverage")
KEYS: dict[str, tuple[str, ...]] = {
    "prepare": DATA_KEYS,
    "train": _TRAIN,
    "gather": _FIT,
    "central": _FIT,
    "tables": _FIT,
    "figures": (*_FIT, "figures", "closure"),
    "report": (*_FIT, "figures", *STUDIES),
    "export": (*_FIT, "export"),
    "closure_check": (*_STUDY, "closure"),
    "closure": (*_STUDY, "closure"),
    "budget": (*_FIT, "budget", "closure", "scan"),
    "recursion": (*_FIT, "recursion"),
    "ablation": (*_STUDY, "ablation"),
    "scan": (*_STUDY, "scan"),
    "coverage": (*_STUDY, "coverage"),
}


def data_files(config: Config) -> list[Path]:
    for dataset in config.datasets:
        if not dataset.location.exists():
            raise KperpError(
                f"datasets: the file of {dataset.name}, {dataset.location}, is missing"
            )
    return [path for dataset in config.datasets for path in dataset.paths()]


def data_hashes(config: Config) -> dict[str, str]:
    data_files(config)
    return {
        f"data/{dataset.name}": hash_values([hash_file(path) for path in dataset.paths()])
        for dataset in config.datasets
    }


def _pdf_identity(config: Config) -> list[tuple[str, int]]:
    """Cheaper than hashing a whole set; Snakemake also watches the files' times."""
    files = [] if is_embedded(config.pdf) else source_files(config.pdf)
    return [(path.name, path.stat().st_size) for path in files if path.exists()]


def fingerprint(config: Config, step: str) -> str:
    """Changes whenever the step's result might."""
    sources: list[object] = [data_hashes(config), _pdf_identity(config)]
    if step == "report":
        sources.append([hash_file(study_file(config, name)) for name in current_studies(config)])
    return hash_values(METHOD_VERSION, config.dump(*KEYS[step]), sources)


def _record_file(config: Config, step: str) -> Path:
    return config.outdir / ".records" / f"{step}.json"


@contextmanager
def recording(config: Config, step: str) -> Iterator[None]:
    """The step counts as current only once it has succeeded."""
    path = _record_file(config, step)
    entry = {"format_version": FORMAT_VERSION, "fingerprint": fingerprint(config, step)}
    if path.exists():
        path.unlink()
    yield
    write_text(path, json.dumps(entry))


def is_current(config: Config, step: str) -> bool:
    try:
        recorded = json.loads(_record_file(config, step).read_text())["fingerprint"]
    except (OSError, ValueError, KeyError):
        return False
    return bool(recorded == fingerprint(config, step))


def current_studies(config: Config) -> list[str]:
    """The studies that have been run with these settings."""
    names = ("closure_check", *STUDIES)
    return [
        name for name in names if study_file(config, name).exists() and is_current(config, name)
    ]
