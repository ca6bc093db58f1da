"""The inversion of the mean Stage-I labels, against the data as given and PDF member 0."""

from typing import Any

import numpy as np

from kperp.arrays import Array
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io import store
from kperp.io.files import hash_values
from kperp.io.provenance import provenance
from kperp.replicas.source import make_sampler
from kperp.replicas.stored import ReplicaFiles
from kperp.run.layout import CENTRAL, FIT
from kperp.run.steps import KEYS
from kperp.theory.inputs import Inputs, read_inputs
from kperp.training.runtime import start_tensorflow


def train_central(config: Config, threads: int = 1) -> None:
    inputs = read_inputs(config)
    files = ReplicaFiles(config, inputs)
    with store.opened(config.outdir / FIT) as file:
        if file.attrs["stamp"] != files.stamps["stage2"]:
            raise KperpError(f"{config.outdir / FIT} was made with other settings; gather again")
        labels, count = file["stage1/labels_mean"][()], len(file["replicas/number"])
    values = invert(config, inputs, labels, threads)
    described = provenance(config.dump(*KEYS["central"]), files.hashes)
    stamp = {"stamp": hash_values(files.stamps["stage2"], count)}
    with store.creating(config.outdir / CENTRAL, described | stamp) as file:
        store.put(file, values)


def invert(
    config: Config, inputs: Inputs, labels: Array, threads: int, start: Array | None = None
) -> dict[str, Any]:
    """One Stage-II fit of the data as given, from random weights or from `start`."""
    replica = make_sampler(config, inputs).replica(0)
    start_tensorflow(config, threads)
    from kperp.training.stages import Stages

    stages = Stages(config, inputs, stack=1)
    [(values, failure)] = stages.fit_profiles([replica], [labels], start)
    if failure:
        raise KperpError(f"the central fit of {config.outdir} failed: {failure}")
    scale = np.exp(inputs.training_basis[inputs.fitted] @ values["shifts"])
    return values | {"shifted_kernel": values["kernel"] * scale}
