"""One Stage-II fit of the data as given and PDF member 0, on the mean Stage-I labels."""

from collections.abc import Mapping

import numpy as np

from kperp.analysis.fit import Fit, current_fit
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io import store
from kperp.replicas.source import make_sampler
from kperp.run.layout import product
from kperp.run.stamps import described
from kperp.training.runtime import start_training
from kperp.training.stages import Stages


def train_central(config: Config, threads: int = 1) -> None:
    """Fit the data as given, with no fluctuation, and write the result to `central.h5`."""
    invert(current_fit(config), config, "central", threads)


def invert(
    data: Fit, config: Config, step: str, threads: int, start: Mapping[str, Array] | None = None
) -> None:
    """Fit the values of `data`, with the labels of `config`'s fit, into the product of `step`."""
    inputs, labels = data.inputs, current_fit(config).stage1.get("labels_mean")
    plain = config.model_copy(update={"pseudo": None})
    replica = make_sampler(plain, inputs).replica(0)
    stages = Stages(config, inputs, stack=1, device=start_training(config, threads))
    [(values, failure)] = stages.fit_profiles(
        [replica], None if labels is None else [labels], start
    )
    if failure:
        raise KperpError(f"the central fit of {config.outdir} failed: {failure}")
    scale = np.exp(inputs.training_basis[inputs.fitted] @ values["shifts"])
    hashes = {"fitted_points": data.provenance["input_hashes"]["fitted_points"]}
    with store.creating(product(config, step), described(config, step, **hashes)) as file:
        store.put(file, values | {"shifted_kernel": values["kernel"] * scale})
