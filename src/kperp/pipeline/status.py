"""The state of a run, from reading all its files, and the commands that mend it."""

import json
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from kperp.config.loading import load_config
from kperp.config.run import Config, merged
from kperp.errors import KperpError
from kperp.io.files import write_text
from kperp.io.text import read_yaml
from kperp.pipeline.plan import output_damage
from kperp.pipeline.receipts import changed_files
from kperp.replicas.stored import Condition, ReplicaFiles
from kperp.resources import ROOT
from kperp.run.layout import FIT, STAGES, SUMMARY, batches, inputs_file, receipt_file
from kperp.run.steps import is_current
from kperp.theory.inputs import Inputs, build_inputs, read_inputs

# A replica is as bad as its worst file.
_WORST_FIRST = (
    Condition.CORRUPT,
    Condition.STALE,
    Condition.MISSING,
    Condition.SET_ASIDE,
    Condition.DONE,
)


@dataclass
class Status:
    replicas: dict[Condition, list[int]] = field(
        default_factory=lambda: {condition: [] for condition in Condition}
    )
    notes: list[str] = field(default_factory=list)
    # Snakemake's quick checks pass these, so it does nothing until they are deleted.
    misleading: list[Path] = field(default_factory=list)
    finished: bool = True


def inspect(config: Config) -> Status:
    status = Status()
    files = ReplicaFiles(config, _inputs(config))
    for batch in batches(config):
        usable = [_inspect_replica(status, files, number) for number in batch]
        vouched_for = changed_files(config, batch) == []
        if vouched_for and not all(usable):
            status.misleading.append(receipt_file(config, batch))
        status.finished &= vouched_for and all(usable)
    trained = status.finished
    _inspect_output(status, inputs_file(config), is_current(config, "prepare"))
    for name in (FIT, SUMMARY):
        _inspect_output(status, config.outdir / name, trained and is_current(config, "gather"))
    return status


def _inputs(config: Config) -> Inputs:
    try:
        return read_inputs(config)
    except KperpError:
        return build_inputs(config)


def _inspect_replica(status: Status, files: ReplicaFiles, number: int) -> bool:
    states = [files.state(stage, number) for stage in STAGES]
    worst = min(states, key=lambda state: _WORST_FIRST.index(state.condition))
    status.replicas[worst.condition].append(number)
    status.notes += [state.detail for state in states if state.condition is Condition.CORRUPT]
    if worst.condition is Condition.SET_ASIDE:
        status.notes.append(f"replica {number} is set aside: {worst.detail}")
    return worst.usable


def _inspect_output(status: Status, path: Path, current: bool) -> None:
    if not path.exists():
        problem = f"{path} is missing"
    elif problem := output_damage(path, thorough=True):
        status.misleading.append(path)
    elif not current:
        problem = f"{path} is out of date"
    if problem:
        status.notes.append(problem)
        status.finished = False


def spans(numbers: Iterable[int]) -> str:
    """1, 2, 3, 7 as "1-3, 7"."""
    runs = groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
    ends = [[number for _, number in run] for _, run in runs]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in ends)


def is_locked() -> bool:
    return any(Path(".snakemake", "locks").glob("*.lock"))


def mending_commands(config: Config, status: Status, configfile: Path | None) -> list[str]:
    """Shell commands, for the working directory, that finish the fit that `config` describes."""
    snakemake = ["snakemake", "fit"]
    if not Path("Snakefile").exists():
        snakemake += ["--snakefile", str(ROOT / "Snakefile")]
    choices = _config_options(config, configfile)
    commands = [["rm", "--", *map(str, status.misleading)]] if status.misleading else []
    if is_locked():
        commands.append([*snakemake, "--unlock", *choices])
    commands.append([*snakemake, "--cores", "all", "--rerun-incomplete", *choices])
    return [shlex.join(command) for command in commands]


def _config_options(config: Config, configfile: Path | None) -> list[str]:
    """The options with which Snakemake arrives at `config`."""
    given = (read_yaml(configfile) if configfile else None) or {}
    files = [str(configfile)] if configfile else []
    changes: dict[str, Any] = {}
    # The preset first, since it moves the defaults of other keys.
    for keys in (["preset"], []):
        found = load_config(changes=merged(given, changes))
        changes |= _differences(found.dump(*keys), config.dump(*keys))
    words = [
        f"{key}={value if isinstance(value, str) else json.dumps(value)}"
        for key, value in changes.items()
    ]
    if words and not _mean(words, given, config):
        # --config has no way to write a null, for one.
        overlay = config.outdir / ".records" / "choices.yaml"
        write_text(overlay, json.dumps(changes))
        files, words = [*files, str(overlay)], []
    return (["--configfile", *files] if files else []) + (["--config", *words] if words else [])


def _differences(found: dict[str, Any], wanted: dict[str, Any]) -> dict[str, Any]:
    changes = {key: value for key, value in wanted.items() if found.get(key) != value}
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(found.get(key), dict):
            changes[key] = _differences(found[key], value)
    return changes


def _mean(words: list[str], given: dict[str, Any], config: Config) -> bool:
    from snakemake.cli import parse_config

    try:
        return load_config(changes=merged(given, parse_config(words))).dump() == config.dump()
    except KperpError:
        return False
