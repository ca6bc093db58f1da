"""The state of a run, from reading all its files, and the commands that mend it."""

import shlex
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from kperp.config.folders import with_folders
from kperp.config.loading import load_config, validated
from kperp.config.run import Config, differences
from kperp.config.spelling import escaped
from kperp.errors import KperpError
from kperp.features import THEORY_TABLES
from kperp.inputs import Inputs, build_inputs, read_inputs
from kperp.io.files import write_json
from kperp.pipeline.plan import damage
from kperp.pipeline.receipts import changed_files
from kperp.replicas.stored import Condition, ReplicaFiles
from kperp.resources import ROOT
from kperp.run.layout import FIT, SUMMARY, batches, product, receipt_file, table_file, varied_fit
from kperp.run.outdated import upgrade
from kperp.run.private import private_settings
from kperp.run.shelf import foreign_steps, shelved_steps
from kperp.run.stamps import header, is_current, source_hashes
from kperp.run.steps import ALL_STUDIES, STEPS
from kperp.theory import stored as theory_tables
from kperp.theory.setup import provided


@dataclass
class Status:
    """Each replica's condition, and what stands between the run and a finished fit."""

    replicas: dict[Condition, list[int]] = field(
        default_factory=lambda: {condition: [] for condition in Condition}
    )
    notes: list[str] = field(default_factory=list)
    # Snakemake's quick checks pass these, so it does nothing until they are deleted.
    misleading: list[Path] = field(default_factory=list)
    # Targets besides `fit`, which does not ask for files that it no longer needs.
    targets: list[str] = field(default_factory=list)
    # The steps whose products are of another fit, and those that an earlier fit alone had.
    foreign: list[str] = field(default_factory=list)
    shelved: list[str] = field(default_factory=list)
    finished: bool = True


def own_settings(asked: Config, may_grow: bool) -> tuple[Config, list[str]]:
    """The settings of the run in `asked.outdir`, and those of `asked` that differ.

    Those of its fit, unless replicas are already being trained as asked.
    """
    replicas = sorted(asked.outdir.glob("stage[12]/replica_*.h5"), key=lambda p: -p.stat().st_mtime)
    fit, replica = _stored_settings([asked.outdir / FIT]), _stored_settings(replicas)
    trained_otherwise = differences({key: fit[key] for key in fit.keys() & replica}, asked)
    if trained_otherwise and not differences(replica, asked):
        return asked, []
    stored = with_folders(fit, private_settings(asked.outdir), asked.dump()) or replica
    if may_grow and not differences(stored | {"replicas": asked.replicas}, asked):
        stored["replicas"] = max(asked.replicas, stored.get("replicas", 0))
    return validated(asked.dump() | stored), differences(stored, asked)


def _stored_settings(paths: list[Path]) -> dict[str, Any]:
    for path in paths:
        with suppress(KperpError):
            return dict(header(path)["config"])
    return {}


def why_final(config: Config) -> str:
    """Why a run would replace, not mend, the finished fit in the folder; empty if it would not."""
    path = product(config, "gather")
    if damage(path, thorough=True):
        return ""
    if not any(config.outdir.glob("stage2/replica_*.h5")):
        return "its replica files are not here"
    try:
        hashes = source_hashes(config)
    except KperpError as error:
        return str(error)
    recorded = header(path)
    if differences(recorded["config"] | {"replicas": config.replicas}, config):
        return ""  # it is being replaced already
    changed = [
        name for name, was in recorded["input_hashes"].items() if hashes.get(name, was) != was
    ]
    changed = [name for name in changed if name.startswith(STEPS["prepare"].sources)]
    return f"its inputs have changed since ({', '.join(changed)})" if changed else ""


def inspect(config: Config) -> Status:
    """Read every file of the fit, and judge it by `config`."""
    status = Status()
    files = ReplicaFiles(config, _inputs(config))
    for batch in batches(config):
        usable = [_inspect_replica(status, files, number) for number in batch]
        vouched_for = changed_files(config, batch) == []
        if vouched_for and not all(usable):
            status.misleading.append(receipt_file(config, batch))
        status.finished &= vouched_for and all(usable)
    trained = status.finished
    _inspect_output(status, product(config, "prepare"), is_current(config, "prepare"))
    for name in (FIT, SUMMARY):
        _inspect_output(status, config.outdir / name, trained and is_current(config, "gather"))
    if older := upgrade(config):
        status.notes.append(older.reason)
        status.finished = False
    if status.finished:
        _inspect_derived(status, config)
    _inspect_theory_tables(status, config)
    return status


def _inspect_theory_tables(status: Status, config: Config) -> None:
    """Judge the files of the theory's tables. A study's runs have none of their own."""
    if THEORY_TABLES in provided(config) and not (config.parent or varied_fit(config)):
        for dataset in config.datasets:
            path = table_file(config, dataset.name)
            if not _inspect_output(status, path, theory_tables.is_current(config, dataset.name)):
                status.targets.append(str(path))


def _inspect_derived(status: Status, config: Config) -> None:
    """Judge what has been made from the fit, which is whole and current."""
    status.foreign, status.shelved = foreign_steps(config), shelved_steps(config)
    if status.foreign:
        # Gathering again moves them to outdated/, where making them again would overwrite them.
        status.misleading.append(config.outdir / SUMMARY)
    central = product(config, "central")
    is_there = central.exists() and "central" not in status.foreign
    if is_there and not _inspect_output(status, central, current=True):
        status.targets.append(str(central))
    # Studies take long, so they are made again only when the user names them.
    steps = [step for step in (*status.foreign, *status.shelved) if step not in ALL_STUDIES]
    status.targets += [str(central) if step == "central" else step for step in steps]


def result_names(steps: list[str]) -> str:
    """What the steps make, as the user sees it in the run's folder."""
    products = [Path(STEPS[step].product) for step in steps]
    return ", ".join(
        f"{path.parent}/" if path.parent.name == step else str(path)
        for step, path in zip(steps, products, strict=True)
    )


def _inputs(config: Config) -> Inputs:
    try:
        return read_inputs(config)
    except KperpError:
        return build_inputs(config)


def _inspect_replica(status: Status, files: ReplicaFiles, number: int) -> bool:
    states = [files.state(stage, number) for stage in files.stages]
    worst = max(states, key=lambda state: list(Condition).index(state.condition))
    status.replicas[worst.condition].append(number)
    status.notes += [state.detail for state in states if state.condition is Condition.CORRUPT]
    if worst.condition is Condition.SET_ASIDE:
        status.notes.append(f"replica {number} is set aside: {worst.detail}")
    return worst.usable


def _inspect_output(status: Status, path: Path, current: bool) -> bool:
    """Whether the file is whole and current; if not, `status` is told why."""
    if not path.exists():
        problem = f"{path} is missing"
    elif problem := damage(path, thorough=True):
        status.misleading.append(path)
    elif not current:
        problem = f"{path} is out of date"
    if problem:
        status.notes.append(problem)
        status.finished = False
    return not problem


def spans(numbers: Iterable[int]) -> str:
    """1, 2, 3, 7 as "1-3, 7"."""
    runs = groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
    ends = [[number for _, number in run] for _, run in runs]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in ends)


def is_locked() -> bool:
    """Whether a Snakemake, alive or killed, holds the working directory."""
    return any(Path(".snakemake", "locks").glob("*.lock"))


def mending_commands(config: Config, status: Status) -> list[str]:
    """Shell commands, for the working directory, that finish the fit that `config` describes."""
    snakemake = ["snakemake", "fit", *status.targets]
    if not Path("Snakefile").exists():
        snakemake += ["--snakefile", str(ROOT / "Snakefile")]
    if config != load_config():
        # A file, since --config cannot spell every value.
        write_json(config.outdir / "settings.json", escaped(config.dump()))
        snakemake += ["--configfile", str(config.outdir / "settings.json")]
    commands = [["rm", "--", *map(str, status.misleading)]] if status.misleading else []
    if is_locked():
        commands.append([*snakemake, "--unlock"])
    commands.append([*snakemake, "--cores", "all", "--rerun-incomplete"])
    return [shlex.join(command) for command in commands]
