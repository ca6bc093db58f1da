"""The cases of each study: the name of each run, and the keys in which it differs from the fit."""

from collections.abc import Callable

from kperp.config.run import Config
from kperp.config.studies import Cases, pseudo_case
from kperp.studies.variations import unfluctuated, variations


def of_section(study: str) -> Callable[[Config], Cases]:
    """The cases that the study's own section of the config lists."""
    return lambda config: getattr(config, study).cases(config.outdir / "studies" / study)


def closure_of_truths(config: Config) -> Cases:
    """Two fits of noiseless pseudo-data for each truth: with small errors, and as the real fit."""
    study = config.closure
    for name, truth in study.truths.items():
        few, scale = study.unsmeared_replicas, study.converged_error_scale
        yield f"{name}-converged", pseudo_case(truth, few, False, error_scale=scale)
        yield f"{name}-replicas", pseudo_case(truth, study.replicas, None)


def coverage_at_level_two(config: Config) -> Cases:
    """For each truth, one run that holds all pseudo-experiments, fitted as the real data are."""
    study = config.coverage
    for name, truth in study.truths.items():
        count = study.replicas * study.experiments
        yield f"{name}-level2", pseudo_case(truth, count, True, noise=True, ensemble=study.replicas)


def budget_of_variations(config: Config) -> Cases:
    """`base`, which fits the data as given, and then each variation."""
    yield "base", unfluctuated(config)
    for name, variation in variations(config).items():
        yield name, variation.changes
