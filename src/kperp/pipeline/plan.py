"""The runs that a config describes, as the rules see them: the stamps' adapter to Snakemake."""

import json
import os
import re
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from kperp.config.run import Config, overridden
from kperp.errors import KperpError
from kperp.features import THEORY_TABLES
from kperp.io import store
from kperp.io.files import hash_values
from kperp.pdf.locate import DOWNLOADS
from kperp.pipeline.idle import idle_settings
from kperp.pipeline.receipts import batch_files, changed_files
from kperp.run import stamps
from kperp.run.layout import (
    FIT,
    SUMMARY,
    batches,
    product,
    receipt_file,
    replica_file,
    table_file,
    tables_receipt,
)
from kperp.run.outdated import upgrade
from kperp.run.steps import ALL_STUDIES, STEPS
from kperp.studies.registry import offered, required
from kperp.studies.runs import outlined_runs, study_runs
from kperp.theory.setup import provided, setup
from kperp.theory.stored import is_current as table_is_current

_TRIGGERS = Path(".snakemake") / "triggers"
_MOST_WARNINGS = 20
_MOST_CORES = 8


def damage(path: Path, thorough: bool = False) -> str:
    """What is wrong with a product, if anything. Only a thorough check reads its arrays."""
    try:
        stamps.header(path)
        if thorough and path.suffix == ".h5":
            with store.opened(path) as file:
                store.get(file)
    except store.DamagedFile as error:
        return str(error)
    return ""


class Plan:
    """The inputs, outputs and parameters of every rule.

    `ancient` and `warn` are Snakemake's. Only its main process judges what is current.
    """

    def __init__(
        self,
        config: Config,
        workflow: Any,
        ancient: Callable[[Any], Any],
        warn: Callable[[str], None],
    ) -> None:
        self.config, self._workflow, self._ancient, self._warn = config, workflow, ancient, warn
        self._provided, self._offered = provided(config), offered(config)
        self._judging = workflow.is_main_process
        self._intact: dict[Path, bool] = {}
        self._reported: set[str] = set()
        self.studies = {name: outlined_runs(config, name) for name in ALL_STUDIES}
        self._cases = {
            str(run.outdir): (study, name)
            for study, runs in self.studies.items()
            for name, run in runs.items()
        }
        self._study_runs = cache(partial(study_runs, config))
        self.run_pattern = "|".join(map(re.escape, (str(config.outdir), *self._cases)))
        # So that a set that is missing gets fetched. The stamps notice any change.
        self.pdf = [ancient(str(path)) for path in stamps.pdf_files(config)]
        # Only a set that is not there may be a rule's output, which Snakemake can delete.
        present = [re.escape(path.parent.name) for path in DOWNLOADS.glob("*/*.info")]
        self.absent_set_pattern = "".join(f"(?!{name}/)" for name in present) + "[^/]+"
        if self._judging:
            self._refuse_to_overwrite_sources()
            for warning in (*overridden(config), *idle_settings(config)):
                warn(f"Warning: {warning}")
            # Now, since Snakemake deletes a step's old output before the step can object.
            from kperp.pipeline.checks import check_prepared

            check_prepared(config)

    def _refuse_to_overwrite_sources(self) -> None:
        config = self.config
        made = {Path(name).resolve() for step in STEPS for name in self.outputs(step)}
        given = [path for dataset in config.datasets for path in dataset.paths()]
        for path in (*given, config.figures.comparison_file):
            if path.resolve() in made:
                raise KperpError(f"{path} would be overwritten by a result; move it elsewhere")

    def outputs(self, step: str) -> list[str]:
        """The files that a step of the main run always writes."""
        return [str(self.config.outdir / name) for name in STEPS[step].outputs(self._provided)]

    def tables(self) -> list[str]:
        """The receipt of the theory's tables, if any. A study's other theory computes its own."""
        return [str(tables_receipt(self.config))] if THEORY_TABLES in self._provided else []

    def unless_tables_current(self, wildcards: Any) -> Any:
        """As `unless_current`, for the tables of all data sets."""
        config = self.config
        return self._trigger(
            tables_receipt(config),
            lambda: all(table_is_current(config, entry.name) for entry in config.datasets),
        )

    def cores(self, wildcards: Any) -> int:
        """How many a job may share its work among. A study's many runs keep the cores busy."""
        return _MOST_CORES if self._run(wildcards) is self.config else 1

    def unless_table_current(self, wildcards: Any) -> Any:
        """As `unless_current`, for one data set's tables."""
        path = table_file(self.config, wildcards.dataset)
        return self._trigger(path, lambda: table_is_current(self.config, wildcards.dataset))

    def settings(self, wildcards: Any, output: Any) -> str:
        """The run's whole config. Snakemake reruns nothing for a parameter that takes `output`."""
        return json.dumps(self._run(wildcards).dump(), separators=(",", ":"))  # ASCII: any locale

    def _run(self, wildcards: Any) -> Config:
        if (folder := wildcards.get("run")) not in self._cases:
            return self.config
        study, name = self._cases[folder]
        return self._study_runs(study)[name]

    def _round(self, wildcards: Any) -> Config:
        return self.studies["recursion"][f"round-{wildcards.round}"]

    def _trigger(self, output: Path, current: Callable[[], bool]) -> Any:
        """An input that is newer than `output` exactly when that is out of date."""
        # A folder each, since Snakemake lists a folder once and misses what is added later.
        trigger = _TRIGGERS / hash_values(str(output))[:16] / "out-of-date"
        trigger.parent.mkdir(parents=True, exist_ok=True)
        redo = self._judging and output.exists() and not current()
        if redo or not trigger.exists():
            # New content too, since Snakemake compares small files by checksum.
            trigger.write_text(f"{output} {time.time_ns()}\n")
        if redo and (made := output.stat().st_mtime) >= trigger.stat().st_mtime:
            os.utime(trigger, (made + 1, made + 1))  # the output is dated ahead
        return str(trigger) if redo else self._ancient(str(trigger))

    def unless_current(self, step: str) -> Callable[[Any], Any]:
        """The input by which a rule reruns once its stamp differs or its product is damaged."""

        def trigger(wildcards: Any) -> Any:
            run = self._round(wildcards) if wildcards.get("round") else self._run(wildcards)
            return self._trigger(product(run, step), lambda: self._is_current(run, step))

        return trigger

    def _is_current(self, run: Config, step: str) -> bool:
        # inputs.h5 is small and every job needs it; a gathered fit may be gigabytes.
        problems, intact = [damage(product(run, step), thorough=step == "prepare")], True
        if step == "budget":
            problems.append(damage(product(run, "total")))
        if step == "gather":
            problems.append(damage(run.outdir / SUMMARY))
            intact = all(self._is_intact(run, batch) for batch in batches(run))
            if run is self.config and (older := upgrade(run)):
                self._report(older.reason)
                # Now, since Snakemake deletes the fit before the job that replaces it starts.
                if not self._workflow.dryrun:
                    older.keep()
                return False
        for problem in filter(None, problems):
            self._report(f"{problem}; it will be made again")
        return intact and not any(problems) and stamps.is_current(run, step)

    def _report(self, problem: str) -> None:
        if problem not in self._reported and len(self._reported) <= _MOST_WARNINGS:
            self._reported.add(problem)
            last = len(self._reported) > _MOST_WARNINGS
            self._warn("More files are affected; `kperp status` lists them" if last else problem)

    def _is_intact(self, run: Config, batch: range) -> bool:
        receipt = receipt_file(run, batch)
        if receipt not in self._intact:
            changes = changed_files(run, batch)
            for change in changes or []:
                self._report(f"{change}; it will be checked, and made again if need be")
            self._intact[receipt] = changes == []
        return self._intact[receipt]

    @staticmethod
    def _batch(wildcards: Any) -> range:
        return range(int(wildcards.first), int(wildcards.last) + 1)

    def training_inputs(self, wildcards: Any) -> list[str]:
        """What every job that trains or gathers reads."""
        run = self._run(wildcards)
        generator = [run.pseudo.generator] if run.pseudo and run.pseudo.generator else []
        return [str(product(run, "prepare")), *generator]

    def unless_batch_intact(self, wildcards: Any) -> Any:
        """As `unless_current`, for a batch and its files."""
        run, batch = self._run(wildcards), self._batch(wildcards)
        return self._trigger(receipt_file(run, batch), lambda: self._is_intact(run, batch))

    def replica_inputs(self, wildcards: Any) -> list[Any]:
        """As `unless_current`, and after those earlier files of the replica that were named too."""
        # Slow to import, so only the rare single-replica target pays for it.
        from kperp.inputs import read_inputs
        from kperp.replicas.stored import ReplicaFiles

        run, stage, number = self._run(wildcards), wildcards.stage, int(wildcards.number)

        try:
            *earlier_stages, _ = setup(run.theory).method.through(stage)
        except KperpError as error:
            sys.exit(f"Error: {error}")

        def usable() -> bool:
            try:
                return ReplicaFiles(run, read_inputs(run)).state(stage, number).usable
            except KperpError:
                return False

        earlier = [replica_file(run, name, number) for name in earlier_stages]
        asked = [*self._workflow.dag_settings.targets, *self._workflow.dag_settings.forcerun]
        named = {Path(target).resolve() for target in asked}
        waits = [self._ancient(str(path)) for path in earlier if path.resolve() in named]
        return [*waits, self._trigger(replica_file(run, stage, number), usable)]

    def receipts(self, wildcards: Any) -> list[str]:
        """The receipts of all the run's batches."""
        run = self._run(wildcards)
        return [str(receipt_file(run, batch)) for batch in batches(run)]

    def fits(self, study: str) -> list[str]:
        """The gathered fits that a study reads."""
        if study == "gather":
            return [str(self.config.outdir / FIT)]
        studies = [study, *(self._offered[study].builds_on if study in self._offered else ())]
        cases = [str(run.outdir / FIT) for name in studies for run in self.studies[name].values()]
        return cases + (self.fits("gather") if "gather" in STEPS[study].inputs else [])

    def meaningful(self, study: str) -> Callable[[Any], list[str]]:
        """An empty input, which ends the run if this fit cannot run the study."""

        def check(wildcards: Any) -> list[str]:
            try:
                required(self.config, study)
            except KperpError as error:
                sys.exit(f"Error: {error}")
            return []

        return check

    def round_inputs(self, wildcards: Any) -> list[str]:
        """What a round of the recursion compares."""
        return [*self.fits("gather"), str(product(self._round(wildcards), "central"))]

    def requested_studies(self, wildcards: Any) -> list[str]:
        """The results of the studies that were named as targets, which parsing cannot know."""
        targets = self._workflow.dag_settings.targets
        return [str(product(self.config, name)) for name in ALL_STUDIES if name in targets]

    def requested_total(self, wildcards: Any) -> list[str]:
        """The total band if the budget is a target, so that whatever shows it waits for it."""
        total, targets = str(product(self.config, "total")), self._workflow.dag_settings.targets
        return [total] if "budget" in targets or total in targets else []

    def discard_forced(self) -> None:
        """Delete the replicas and tables of forced jobs, as Snakemake does with outputs.

        A job's own `reason.forced` will not do: --rerun-incomplete sets it too, for a batch that
        finished after Snakemake was killed.
        """
        if self._workflow.touch:
            return
        asked = self._workflow.dag_settings
        names = [*asked.forcerun, *(asked.targets if asked.forcetargets else ())]
        files = {Path(name).resolve() for name in names}
        undeclared: dict[str, Callable[[Any], list[Path]]] = {
            "train": lambda wildcards: batch_files(self._run(wildcards), self._batch(wildcards)),
            "tabulate": lambda _: [table_file(self.config, of.name) for of in self.config.datasets],
        }
        for job in self._workflow.dag.needrun_jobs():
            if (rule := job.rule.name) not in undeclared:
                continue
            if asked.forceall or rule in names or Path(job.output[0]).resolve() in files:
                for path in undeclared[rule](job.wildcards):
                    path.unlink(missing_ok=True)
