"""The paper's recursion: move a generator toward the real data until its pseudo-data match them.

Each round fits the generator's pseudo-data, which measures the method's accuracy on a truth as
close to the real one as can be had.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from kperp.analysis.fit import Fit, current_fit
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io import store
from kperp.io.files import write_json
from kperp.run.layout import product
from kperp.run.stamps import described, header, require
from kperp.studies.measures import Measure
from kperp.studies.outcome import Outcome, StudyTable
from kperp.studies.runs import study_runs
from kperp.theory.by_name import WEIGHTS
from kperp.training.central import invert

# How often noise alone may put some bin beyond the limit on the largest pull.
_FALSE_ALARM = 0.05


def mismatch(pulls: Array) -> float:
    """The factor on the errors at which pseudo-data match the data, overall and in every bin.

    Real data scatter, so of N bins the worst is held to the size that noise alone reaches.
    """
    worst_of_noise = ndtri(1 - _FALSE_ALARM / 2 / len(pulls))
    return float(max(np.sqrt(np.mean(pulls**2)), np.abs(pulls).max() / worst_of_noise))


def _pulls(real: Fit, network: Path) -> Array:
    """Of a stored network's cross-sections, with its shifts, against the real data."""
    points = real.inputs.fitted_points
    with store.opened(network) as file:
        predicted = real.inputs.factors[0, real.inputs.fitted] * file["shifted_kernel"][()]
    return np.asarray((predicted - points["value"]) / points["sigma"])


def _round(config: Config, number: int) -> tuple[Config, Path]:
    """A round's run, and the generator of its data, which must be up to date."""
    runs = [config, *study_runs(config, "recursion").values()]
    if not 0 < number < len(runs):
        raise KperpError(f"there is no round {number}: recursion.rounds is {len(runs) - 1}")
    return runs[number], require(runs[number - 1], "generator" if number > 1 else "central")


def compare_round(config: Config, number: int) -> None:
    """Set a round's pseudo-data against the real data, and its fit against its generator."""
    run, generator = _round(config, number)
    real, refit = current_fit(config), current_fit(run)
    measure = Measure(real)
    pulls, refitted = _pulls(real, generator), _pulls(real, require(run, "central"))
    truth = real.stored_profile(generator, *measure.where)
    row = {
        "round": number,
        "chi2_per_point": float(np.mean(pulls**2)),
        "largest_pull": float(np.abs(pulls).max()),
        "mismatch": mismatch(pulls),
        "refit_chi2_per_point": float(np.mean(refitted**2)),
        "largest_drift": float(np.abs(refitted - pulls).max()),
        "relative_accuracy": measure.relative(refit.central_profile(*measure.where) - truth, truth),
    }
    write_json(product(run, "agreement"), {"row": row} | described(run, "agreement"))


def move_generator(config: Config, number: int, threads: int) -> None:
    """Train a round's generator and its shifts on toward the real data, for the next round."""
    run, generator = _round(config, number)
    with store.opened(generator) as file:
        start = {name: weights[()][None] for name, weights in WEIGHTS.read(file).items()}
    invert(current_fit(config), run, "generator", threads, start)


def recursion(config: Config) -> Outcome:
    """The rounds up to the first whose pseudo-data match the real data."""
    rows: list[dict[str, Any]] = []
    tolerance = config.recursion.tolerance
    for number in range(1, config.recursion.rounds + 1):
        row = header(require(_round(config, number)[0], "agreement"))["row"]
        rows.append(row | {"agreed": row["mismatch"] <= tolerance})
        if rows[-1]["agreed"]:
            break
    last = rows[-1]
    ending = "agree" if last["agreed"] else "still do NOT agree"
    return Outcome(
        "Recursion",
        "Each round fits pseudo-data from a generator, which starts as the real fit's central "
        "inversion. Until its pseudo-data match the real data, it is trained further on them. "
        "χ² is against the real data, with no penalty for the shifts.",
        [
            f"After {len(rows)} round(s) the pseudo-data {ending} with the real data within "
            f"{tolerance:g} times their errors (χ²/N = {last['chi2_per_point']:.2f}). The refit "
            f"returns their generator to {last['relative_accuracy']:.1%}."
        ],
        {"rounds": StudyTable("Rounds", rows)},
    )
