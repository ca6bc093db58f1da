"""Independent tasks of one job, shared among the cores that it was given."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from kperp.errors import KperpError

Result = TypeVar("Result")
# Forked workers find their tasks here, so that neither these nor their data need be pickled.
_inherited: Sequence[Callable[[], Any]] = ()


def side_by_side(tasks: Sequence[Callable[[], Result]], threads: int) -> Iterator[Result]:
    """The results of the tasks, in their order, from up to `threads` processes.

    Each task has one thread of BLAS, so no result depends on `threads`. A task must change nothing
    but files, since its process may be a copy of this one.
    """
    global _inherited
    workers = min(threads, len(tasks), _cores())
    with threadpool_limits(1):
        if workers < 2:
            yield from (task() for task in tasks)
            return
        _inherited = tasks
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"))
        try:
            yield from pool.map(_run, range(len(tasks)))
        except BrokenProcessPool as error:
            raise KperpError(
                f"one of this job's {workers} processes was killed, perhaps for want of memory; "
                "give it more memory or fewer cores"
            ) from error
        finally:
            pool.shutdown(cancel_futures=True)
            _inherited = ()


def _run(index: int) -> Any:
    return _inherited[index]()


def _cores() -> int:
    """How many processes may run. Forking is safe on Linux alone, and not under TensorFlow."""
    if sys.platform != "linux" or "tensorflow" in sys.modules:
        return 1
    allowed, granted = len(os.sched_getaffinity(0)), os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(allowed, int(granted)) if granted.isdigit() else allowed
