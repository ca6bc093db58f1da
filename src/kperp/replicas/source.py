"""The sampler that a config asks for: of the measurements, or of pseudo-data."""

from pathlib import Path

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io import store
from kperp.replicas.draws import Sampler
from kperp.replicas.truths import true_kernel
from kperp.theory.inputs import Inputs, check_sampling, kinematics


def make_sampler(config: Config, inputs: Inputs) -> Sampler:
    check_sampling(config, inputs)
    points, generated = inputs.fitted_points, None
    if config.pseudo and config.pseudo.generator:
        with store.opened(Path(config.pseudo.generator)) as file:
            generated = file["shifted_kernel"][()]
            if (
                store.attributes(file)["input_hashes"]["fitted_points"]
                != inputs.hashes["fitted_points"]
            ):
                raise KperpError(f"pseudo.generator: {config.pseudo.generator} fitted other points")
    elif config.pseudo:
        generated = true_kernel(config.pseudo.truth, *kinematics(points))
    factors = inputs.factors[:, inputs.fitted]
    return Sampler(
        points, factors, config.seed, config.effective_sampling, config.pseudo, generated
    )
