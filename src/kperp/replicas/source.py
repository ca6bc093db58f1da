"""The sampler that a config asks for: of the measurements, or of pseudo-data."""

from pathlib import Path

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.inputs import Inputs
from kperp.io import store
from kperp.replicas.draws import Sampler
from kperp.theory.measurements import Measurements


def make_sampler(config: Config, inputs: Inputs) -> Sampler:
    """Raises a KperpError if such replicas cannot be drawn."""
    if inputs.pdf.members == 1 and config.effective_sampling.pdf:
        raise KperpError(
            f"pdf: {inputs.pdf.name} holds only member 0, so the bands would lack the PDF "
            "uncertainty. Install the whole set, or choose `sampling: {pdf: false}` for bands "
            "without it, or `fluctuate: false` for a fit of the data as given"
        )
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
        generated = inputs.fitted_theory.true_kernels(config.pseudo.truth)
    measured, factors = Measurements.of(points), inputs.fitted_theory.set_factors
    sampling = config.effective_sampling
    return Sampler(measured, factors, config.seed, sampling, config.pseudo, generated)
