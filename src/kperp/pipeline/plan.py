"""The runs that a config describes, as the rules see them."""

import json
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io import store
from kperp.io.files import hash_values
from kperp.pdf.locate import DOWNLOADS, source_files
from kperp.pipeline.receipts import batch_files, changed_files
from kperp.run import steps
from kperp.run.layout import CENTRAL, FIT, SUMMARY, batches, inputs_file, receipt_file, replica_file
from kperp.studies.runs import generator_file, study_runs

_TRIGGERS = Path(".snakemake") / "triggers"
_MOST_WARNINGS = 20


def output_damage(path: Path, thorough: bool = False) -> str:
    """What is wrong with a step's HDF5 or JSON output, if it exists."""
    if not path.exists():
        return ""
    if path.suffix == ".h5":
        return store.damage(path, thorough)
    try:
        if path.suffix == ".json":
            json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        return f"{path} is corrupt: {error}"
    return ""


class Plan:
    """`ancient` is Snakemake's; `warn` is None inside a job, where nothing is judged."""

    def __init__(
        self, config: Config, ancient: Callable[[str], Any], warn: Callable[[str], None] | None
    ) -> None:
        self.config = config
        self._ancient, self._warn = ancient, warn
        self._intact: dict[Path, bool] = {}
        self._reported: set[str] = set()
        self.studies = {
            name: study_runs(config, name) for name in ("closure_check", *steps.STUDIES)
        }
        cases = [run for runs in self.studies.values() for run in runs.values()]
        self.runs = {str(run.outdir): run for run in (config, *cases)}
        self.sources = [
            str(path) for path in (*steps.data_files(config), *source_files(config.pdf))
        ]
        if warn:
            # Now, since Snakemake deletes a step's old output before the step can object.
            from kperp.pipeline.checks import check_prepared

            check_prepared(config)

    @property
    def run_pattern(self) -> str:
        return "|".join(map(re.escape, self.runs))

    @property
    def absent_set_pattern(self) -> str:
        """Only a PDF set that is not there may be a rule's output, which Snakemake can delete."""
        present = [re.escape(path.parent.name) for path in DOWNLOADS.glob("*/*.info")]
        return "".join(f"(?!{name}/)" for name in present) + "[^/]+"

    def settings(self, wildcards: Any, output: Any) -> str:
        """The run's whole config. Snakemake reruns nothing for a parameter that takes `output`."""
        return self._run(wildcards).model_dump_json()

    def _run(self, wildcards: Any) -> Config:
        return self.runs[wildcards.get("run", str(self.config.outdir))]

    def _trigger(self, output: Path | str, current: bool) -> Any:
        """An input that is newer than `output` exactly when that is out of date."""
        # A folder each, since Snakemake lists a folder once and misses what is added later.
        trigger = _TRIGGERS / hash_values(str(output))[:16] / "out-of-date"
        trigger.parent.mkdir(parents=True, exist_ok=True)
        redo = self._warn is not None and not current and Path(output).exists()
        if redo or not trigger.exists():
            # New content too, since Snakemake compares small files by checksum.
            trigger.write_text(f"{output} {time.time_ns()}\n")
        return str(trigger) if redo else self._ancient(str(trigger))

    def unless_current(self, step: str, output: str) -> Callable[[Any], Any]:
        """The input by which a rule reruns once its record differs or its output is damaged."""

        def trigger(wildcards: Any) -> Any:
            run = self._run(wildcards)
            path = run.outdir / output
            return self._trigger(path, not self._warn or self._is_current(run, step, path))

        return trigger

    def _is_current(self, run: Config, step: str, output: Path) -> bool:
        # inputs.h5 is small and every job needs it; a gathered fit may be gigabytes.
        problems = [output_damage(output, thorough=step == "prepare")]
        intact = True
        if step == "gather":
            problems.append(output_damage(run.outdir / SUMMARY))
            intact = all(self._is_intact(run, batch) for batch in batches(run))
        for problem in filter(None, problems):
            self._report(f"{problem}; it will be made again")
        return intact and not any(problems) and steps.is_current(run, step)

    def _report(self, problem: str) -> None:
        if self._warn is None or problem in self._reported:
            return
        self._reported.add(problem)
        if len(self._reported) <= _MOST_WARNINGS:
            self._warn(problem)
        elif len(self._reported) == _MOST_WARNINGS + 1:
            self._warn("More files are affected; `kperp status` lists the replicas")

    def _is_intact(self, run: Config, batch: range) -> bool:
        receipt = receipt_file(run, batch)
        if self._warn and receipt not in self._intact:
            changes = changed_files(run, batch)
            for change in changes or []:
                self._report(f"{change}; it will be checked, and made again if need be")
            self._intact[receipt] = changes == []
        return self._intact.get(receipt, True)

    @staticmethod
    def batch(wildcards: Any) -> range:
        return range(int(wildcards.first), int(wildcards.last) + 1)

    def training_inputs(self, wildcards: Any) -> list[str]:
        run = self._run(wildcards)
        generator = [run.pseudo.generator] if run.pseudo and run.pseudo.generator else []
        return [str(inputs_file(run)), *generator]

    def unless_batch_intact(self, wildcards: Any) -> Any:
        run, batch = self._run(wildcards), self.batch(wildcards)
        return self._trigger(receipt_file(run, batch), self._is_intact(run, batch))

    def unless_replica_current(self, wildcards: Any) -> Any:
        # Slow to import, so only the rare single-replica target pays for it.
        from kperp.replicas.stored import ReplicaFiles
        from kperp.theory.inputs import read_inputs

        run, stage, number = self._run(wildcards), wildcards.stage, int(wildcards.number)
        try:
            current = ReplicaFiles(run, read_inputs(run)).state(stage, number).usable
        except KperpError:
            current = False
        return self._trigger(replica_file(run, stage, number), current)

    def receipts(self, wildcards: Any) -> list[str]:
        run = self._run(wildcards)
        return [str(receipt_file(run, batch)) for batch in batches(run)]

    def fits(self, study: str) -> list[str]:
        """The gathered fits that a study reads."""
        own = [str(run.outdir / FIT) for run in self.studies[study].values()]
        if study == "budget":
            return [*own, str(self.config.outdir / FIT), *self.fits("closure"), *self.fits("scan")]
        return own

    def round_inputs(self, number: int) -> list[str]:
        """What a round of the recursion compares."""
        refit = self.studies["recursion"][f"round-{number}"].outdir / CENTRAL
        return [str(self.config.outdir / FIT), str(generator_file(self.config, number)), str(refit)]

    def discard_forced(self, workflow: Any) -> None:
        """Delete the files of the batches that the user forces, as Snakemake does with outputs.

        A job's own `reason.forced` will not do: --rerun-incomplete sets it too, for a batch that
        finished after Snakemake was killed.
        """
        if workflow.touch:
            return
        asked = workflow.dag_settings
        names = [*asked.forcerun, *(asked.targets if asked.forcetargets else ())]
        files = {Path(name).resolve() for name in names}
        for job in workflow.dag.needrun_jobs():
            if job.rule.name != "train":
                continue
            if asked.forceall or "train" in names or Path(job.output[0]).resolve() in files:
                for path in batch_files(self._run(job.wildcards), self.batch(job.wildcards)):
                    path.unlink(missing_ok=True)
