"""A step of the global fit's polish, against the rate at which this core multiplies matrices."""

import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from kperp.arrays import Array
from kperp.config.run import Config
from kperp.inputs import build_inputs
from kperp.io.memory import tune_memory
from kperp.models.choice import PROTON_MODEL
from kperp.models.film import BLOCKS
from kperp.replicas.source import make_sampler
from kperp.stage2.train import ProfileTrainer

_REPLICAS = 4
_WIDTH = 64


def matrix_rate(precision: type) -> float:
    """FLOP/s of a large product, in the best of five."""
    matrix: Array = np.random.default_rng(0).normal(size=(1024, 1024)).astype(precision)
    seconds = []
    for _ in range(5):
        started = time.perf_counter()
        matrix @ matrix
        seconds.append(time.perf_counter() - started)
    return 2 * len(matrix) ** 3 / min(seconds)


def polish(folder: Path) -> list[dict[str, Any]]:
    """The share is the time that a step's large products would take at that rate, over its own.

    They are the network's layers and the chain to its weights in single precision, and JᵀJ and its
    factorisation in double. The smaller products are not counted, so it is a lower bound.
    """
    tune_memory()
    config = Config.model_validate({"preset": "global", "outdir": folder})
    inputs = build_inputs(config)
    basis, sampler = inputs.training_basis[inputs.fitted], make_sampler(config, inputs)
    trainer = ProfileTrainer(inputs.fitted_theory, basis, config.stage2)
    calls, seconds = Counter[str](), [0.0]

    def counted(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            calls[name] += 1
            return function(*arguments)

        return call

    polisher = trainer.polisher
    for name in ("point", "expansion"):
        setattr(polisher, name, counted(name, getattr(polisher, name)))

    def timed(*arguments: Any) -> Any:
        started = time.perf_counter()
        polished = polisher(*arguments)
        seconds[0] += time.perf_counter() - started
        return polished

    vars(trainer)["polisher"] = timed
    with threadpool_limits(1):
        replicas = map(sampler.replica, range(1, _REPLICAS + 1))
        steps = sum(trainer.train([replica], None)[0].polish_steps for replica in replicas)
        single, double = matrix_rate(np.float32), matrix_rate(np.float64)

    network, points = trainer.forward.models[PROTON_MODEL], len(basis)
    entries = trainer.forward(trainer.start([sampler.replica(1)])[0]).heads[PROTON_MODEL].size
    weights = int(network.polished.sum())
    size = sum(int(model.polished.sum()) for model in trainer.forward.models.values())
    size += basis.shape[1]
    layers = 2 * (2 * BLOCKS - 1) * _WIDTH**2 * entries
    least = (calls["point"] + calls["expansion"]) * layers / single
    least += calls["expansion"] * 2 * _WIDTH * entries * points / single
    least += calls["expansion"] * (points * size**2 + entries * weights**2) / double
    least += steps * size**3 / 3 / double
    return [
        {
            "steps a replica": steps / _REPLICAS,
            "evaluations a step": calls["point"] / steps,
            "ms a step": 1e3 * seconds[0] / steps,
            "GFLOP/s, single": single / 1e9,
            "GFLOP/s, double": double / 1e9,
            "share of that rate": least / seconds[0],
        }
    ]
