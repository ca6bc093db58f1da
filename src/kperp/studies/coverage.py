"""How often the 68% band holds a known truth, over independent pseudo-experiments.

Levels follow NNPDF (arXiv:1410.8849): 0 has no noise; 1 has an experiment's noise, shared by its
replicas; 2 adds each replica's own fluctuation, as in the real fit.
"""

from typing import Any

import numpy as np

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import band, band_name, probability
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.replicas.source import make_sampler
from kperp.studies.measures import Measure, load_cases, truth_of
from kperp.studies.outcome import Outcome, StudyTable

_RESAMPLES = 2000
# How far the coverage may lie from the band's own probability.
_CALIBRATED = 0.08


def experiment_scores(replicas: Array, truth: Array, weights: Array) -> tuple[float, float, float]:
    """Weighted means of: the truth being in the band, the squared bias, and the variance.

    The bias is corrected for the noise of a finite ensemble's mean.
    """
    spread, variance = band(replicas), replicas.var(axis=0, ddof=1)
    inside = (spread.low <= truth) & (truth <= spread.high)
    bias = (spread.mean - truth) ** 2 - variance / len(replicas)
    covered, squared, varied = (np.average(v, weights=weights) for v in (inside, bias, variance))
    return float(covered), float(squared), float(varied)


def _statistics(scores: Array) -> dict[str, Array]:
    covered, bias, variance = np.moveaxis(scores.mean(axis=-2), -1, 0)
    return {"coverage": covered, "ratio": np.sqrt(np.maximum(bias, 0) / variance)}


def bootstrapped(scores: Array, prefix: str) -> dict[str, float | None]:
    """Errors come from resampling the experiments; a single one gives none."""
    draws = np.random.default_rng(0).integers(len(scores), size=(_RESAMPLES, len(scores)))
    resampled = _statistics(scores[draws])
    row: dict[str, float | None] = {}
    for name, value in _statistics(scores).items():
        error = float(resampled[name].std()) if len(scores) > 1 else None
        row |= {f"{prefix}_{name}": float(value), f"{prefix}_{name}_error": error}
    return row


def _level_row(fit: Fit) -> dict[str, Any]:
    assert fit.config.pseudo is not None and fit.config.pseudo.ensemble is not None
    measure, sampler = Measure(fit), make_sampler(fit.config, fit.inputs)
    inside = measure.supported
    where = [np.broadcast_to(axis, inside.shape)[inside] for axis in measure.where]
    profiles, truth = fit.profile(*where), truth_of(fit, *where)
    sigma = fit.points["sigma"].to_numpy()
    numbers = fit.replicas["number"]
    predictions = fit.theory.shifted_factors(fit.pdfs) * fit.replicas["kernel"]
    experiment = (numbers - 1) // fit.config.pseudo.ensemble
    of_profile, of_cross_section = [], []
    for index in np.flatnonzero(np.bincount(experiment) > 1):
        own = experiment == index
        true_values = sampler.measurement(int(numbers[own][0]))[1] / sigma
        of_profile.append(experiment_scores(profiles[own], truth, measure.density[inside]))
        of_cross_section.append(
            experiment_scores(predictions[own] / sigma, true_values, np.ones_like(sigma))
        )
    return {
        "experiments": len(of_profile),
        "replicas": len(fit),
        "band": band_name(fit.config.pseudo.ensemble),
        **bootstrapped(np.array(of_profile), "profile"),
        **bootstrapped(np.array(of_cross_section), "cross_section"),
    }


def _verdict(row: dict[str, Any], expected: float) -> str:
    share, error = row["profile_coverage"], row["profile_coverage_error"] or 0
    judgement = "as it should"
    if abs(share - expected) > _CALIBRATED:
        judgement = "so it is too " + ("narrow" if share < expected else "wide")
    return (
        f"{row['truth']}: over {row['experiments']} pseudo-experiments the {row['band']} on s "
        f"holds the truth {share:.0%} ± {error:.0%} of the time, {judgement}."
    )


def coverage(config: Config) -> Outcome:
    rows: list[dict[str, Any]] = []
    for case, fit in load_cases(config, "coverage").items():
        truth, _, level = case.rpartition("-level")
        rows.append({"truth": truth, "level": int(level), **_level_row(fit)})
    tables = {}
    for name, title in (("profile", "The profile s"), ("cross_section", "The cross-sections")):
        headings = {
            f"{name}_coverage": "coverage (%)",
            f"{name}_coverage_error": "± (%)",
            f"{name}_ratio": "√(bias/variance)",
            f"{name}_ratio_error": "±",
        }
        keys = ("truth", "level", "experiments", "replicas", "band", *headings)
        tables[name] = StudyTable(title, [{key: r[key] for key in keys} for r in rows], headings)
    return Outcome(
        "Coverage",
        "Pseudo-experiments draw statistics, normalisations and a true PDF member, and each gets "
        "its own ensemble. Level 2 is the real fit's procedure, and should cover as its band says, "
        "with a ratio of 1 inside the support. Levels 0 and 1 have no replica fluctuations, and "
        "show what the network's own spread covers.",
        [_verdict(row, probability(config.coverage.replicas)) for row in rows if row["level"] == 2],
        tables,
    )
