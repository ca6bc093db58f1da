"""Bring a batch of replicas up to date, training only what is missing, stale or damaged."""

import logging
import time
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from kperp.config.run import Config
from kperp.inputs import read_inputs
from kperp.io.files import remove_leftovers
from kperp.replicas.draws import Replica
from kperp.replicas.source import make_sampler
from kperp.replicas.stored import Condition, ReplicaFiles
from kperp.run.layout import replica_file
from kperp.training.runtime import leaves_gpu_idle, start_training
from kperp.training.stages import Stages, Trained

_log = logging.getLogger(__name__)
_GPU_STACK = 64


def train_batch(
    config: Config, numbers: range, last_stage: str = "stage2", threads: int = 1
) -> None:
    """Train these replicas through `last_stage`, keeping the files that are current."""
    batch = _Batch(config, numbers, threads)
    needed = batch.needed(last_stage)
    if len(needed) < len(numbers):
        _log.info("%d of %d replicas are already done", len(numbers) - len(needed), len(numbers))
    pending = list(needed)
    done = 0
    while done < len(pending):
        stack = pending[done : done + batch.stack]
        started = time.monotonic()
        batch.fit_kernels(number for number in stack if "stage1" in needed[number])
        batch.project(number for number in stack if "grid" in needed[number])
        batch.fit_profiles(number for number in stack if "stage2" in needed[number])
        done += len(stack)
        names = ", ".join(map(str, stack))
        elapsed = time.monotonic() - started
        _log.info("[%d/%d] trained replica %s in %.1f s", done, len(pending), names, elapsed)


class _Batch:
    """The replicas of one job, with the steps that train them and write their files."""

    def __init__(self, config: Config, numbers: range, threads: int) -> None:
        self._config, self._numbers, self._threads = config, numbers, threads
        self._inputs = read_inputs(config)
        self._method = self._inputs.theory.setup.method
        self._sampler = make_sampler(config, self._inputs)
        self._files = ReplicaFiles(config, self._inputs)

    @cached_property
    def _device(self) -> str:
        """The device that trains. A batch with nothing to do never asks for it."""
        return start_training(self._config, self._threads)

    @cached_property
    def stack(self) -> int:
        """How many replicas are trained at once."""
        asked = self._config.stack
        if self._device == "gpu":
            return asked or min(_GPU_STACK, len(self._numbers))
        if not self._method.stacks_on_cpu and asked not in (None, 1):
            _log.warning("stack is %d, but a CPU trains this fit's replicas one at a time", asked)
            return 1
        return asked or 1

    @cached_property
    def _stages(self) -> Stages:
        return Stages(self._config, self._inputs, self.stack, self._device)

    def needed(self, last_stage: str) -> dict[int, set[str]]:
        """By replica, the stages up to `last_stage` whose files are missing, stale or damaged."""
        needed: dict[int, set[str]] = {}
        for stage in self._method.through(last_stage):
            remove_leftovers([replica_file(self._config, stage, n) for n in self._numbers])
            for number in self._numbers:
                stored = self._files.state(stage, number)
                if stored.condition is Condition.CORRUPT:
                    _log.warning("%s; making it again", stored.detail)
                if not stored.usable:
                    needed.setdefault(number, set()).add(stage)
        return dict(sorted(needed.items()))

    def _write(self, stage: str, replicas: list[Replica], trained: list[Trained]) -> None:
        job = {"gpu_unused": leaves_gpu_idle(self._config, self._device)}
        for replica, (values, set_aside) in zip(replicas, trained, strict=True):
            self._files.write(stage, replica.number, values | job, set_aside)
            if set_aside:
                _log.warning("replica %d is set aside: %s", replica.number, set_aside)

    def _drawn(self, stage: str, numbers: Iterable[int]) -> list[Replica]:
        """The replicas that can be fitted; the others are set aside in their first `stage`."""
        replicas = []
        for replica in map(self._sampler.replica, numbers):
            if (replica.factor > 0).all():
                replicas.append(replica)
            else:
                reason = f"PDF member {replica.member} gives a luminosity that is not positive"
                self._files.write(stage, replica.number, {}, reason)
        return replicas

    def fit_kernels(self, numbers: Iterable[int]) -> None:
        """Train Stage I of these replicas, and write their files."""
        if replicas := self._drawn("stage1", numbers):
            self._write("stage1", replicas, self._stages.fit_kernels(replicas))

    def project(self, numbers: Iterable[int]) -> None:
        """Evaluate each replica's Stage-I network on the grid and at the labels, and write that."""
        for number in numbers:
            kernel = self._files.read("stage1", number)
            values = {} if kernel.detail else self._stages.project(kernel.values["weights"])
            self._files.write("grid", number, values, kernel.detail)

    def fit_profiles(self, numbers: Iterable[int]) -> None:
        """Train Stage II of these replicas, on their labels if the Method has a Stage I.

        A replica that was set aside in an earlier stage stays so, for the same reason.
        """
        labels: dict[int, Any] = {}
        for number in numbers:
            grid = self._files.read("grid", number) if "grid" in self._files.stages else None
            if grid and grid.detail:
                self._files.write("stage2", number, {}, grid.detail)
            else:
                labels[number] = grid and grid.values["labels"]
        if replicas := self._drawn("stage2", labels):
            given = [labels[r.number] for r in replicas] if "grid" in self._files.stages else None
            self._write("stage2", replicas, self._stages.fit_profiles(replicas, given))
