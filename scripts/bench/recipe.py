"""kperp beside the paper's recipe, in one process on one core."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from kperp.analysis.fit import Fit
from kperp.config.run import Config
from kperp.inputs import Inputs, build_inputs, write_inputs
from kperp.replicas.source import make_sampler
from kperp.training.batch import train_batch
from kperp.training.gather import gather
from kperp.training.runtime import start_tensorflow
from scripts.bench.polish import matrix_rate

_REPLICAS = 24
# Adam alone, for a number of steps in the middle of the paper's 10² to 10³.
_PAPER_RECIPE = {
    "pretrain_steps": 100,
    "finetune_steps": 400,
    "polish_steps": 0,
    "learning_rate": 1e-3,
}


def _median_seconds(action: Callable[[], Any], repeats: int = 9) -> float:
    ends = []
    for _ in range(repeats + 1):
        action()
        ends.append(time.perf_counter())
    return float(np.median(np.diff(ends)))


def _step_flops(config: Config, panels: int) -> float:
    """Only the 64 × 64 products that are really done: forward, and two backward.

    Seven run for every (x, Q) and node; the first depends on k alone.
    """
    nodes = config.stage2.quadrature.network_nodes
    return 3 * 2 * 64**2 * (7 * 2 * panels + 1) * nodes


def _steps(config: Config, inputs: Inputs) -> tuple[float, float, float, float]:
    """Seconds of a Stage-I epoch and a Stage-II step: the baseline's, then kperp's."""
    from kperp.stage1.network import initial_weights
    from kperp.stage1.train import KernelTrainer
    from kperp.stage2.train import ProfileTrainer
    from scripts.bench import baseline

    points, replica = inputs.fitted_points, make_sampler(config, inputs).replica(1)
    labels = (replica.value / replica.factor).astype(np.float32)
    kernels = KernelTrainer(points, config.stage1)
    start = initial_weights(config.stage1, replica.rng("stage1"))[None]
    # No stopping rule acts during the burn-in.
    count = config.stage1.burn_in
    epochs = start, len(kernels.layers), count, kernels.task([replica])
    profiles = ProfileTrainer(
        inputs.fitted_theory, inputs.training_basis[inputs.fitted], config.stage2
    )
    task = profiles.objective.task([replica], labels[None])
    steps = *profiles.start([replica]), task, 1.0, count
    return (
        baseline.epoch_seconds(config, points, replica),
        baseline.step_seconds(config, points, replica, labels),
        _median_seconds(lambda: kernels.run_stage(*epochs)) / count,
        _median_seconds(lambda: profiles.descend(*steps)) / count,
    )


def _extract(config: Config, inputs: Inputs) -> tuple[Fit, float]:
    """The fit, and the seconds from data to stored profile for each replica of one batch."""
    write_inputs(config, inputs)
    started = time.perf_counter()
    train_batch(config, range(1, config.replicas + 1))
    seconds = (time.perf_counter() - started) / config.replicas
    gather(config)
    return Fit(config.outdir), seconds


def _row(what: str, baseline: float, ours: float) -> dict[str, Any]:
    return {"": what, "baseline": baseline, "kperp": ours, "ratio": baseline / ours}


def recipe(folder: Path) -> list[dict[str, Any]]:
    start_tensorflow(Config(device="cpu", outdir=folder), threads=1)
    rows = []
    for preset in ("paper", "nlo"):
        common: dict[str, Any] = {"preset": preset, "replicas": _REPLICAS, "device": "cpu"}
        config = Config.model_validate({**common, "outdir": folder / preset})
        inputs = build_inputs(config)
        slow_epoch, slow_step, epoch, step = _steps(config, inputs)
        rate, panels = matrix_rate(np.float32), inputs.fitted_points["panel"].nunique()
        fit, seconds = _extract(config, inputs)
        # The evaluators agree, so the fast one shows what χ² the baseline's steps would reach.
        literal = {**common, "outdir": folder / f"{preset}-literal", "stage2": _PAPER_RECIPE}
        other, _ = _extract(Config.model_validate(literal), inputs)
        slow = slow_epoch * fit.replicas["epochs"].sum(axis=1).mean()
        slow += slow_step * other.replicas["history"].shape[1]
        flops = _step_flops(config, panels) / step
        rows += [
            _row(f"{preset}: Stage-I epoch (ms)", 1e3 * slow_epoch, 1e3 * epoch),
            _row(f"{preset}: Stage-II step (ms)", 1e3 * slow_step, 1e3 * step),
            _row(f"{preset}: replica (s; baseline extrapolated)", slow, seconds),
            _row(f"{preset}: χ²/N", *(f.summary["chi2_per_point"] for f in (other, fit))),
            {"": f"{preset}: matrix product, step (GFLOP/s)", "baseline": rate / 1e9}
            | {"kperp": flops / 1e9, "ratio": flops / rate},
        ]
    return rows
