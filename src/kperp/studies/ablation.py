"""The shift of the profile when one term or option of Stage II is switched on."""

from kperp.config.run import Config
from kperp.studies.measures import Measure, error_of_mean, load_cases, paired_shifts
from kperp.studies.outcome import Outcome, StudyTable

_PAPER_BOUND = 0.03
_ANSWERS = {
    True: "Below the paper's 3%",
    False: "Above the paper's 3%",
    None: "Too noisy to tell; raise ablation.replicas",
}


def below_bound(shift: float, noise: float) -> bool | None:
    """Whether a shift is below the paper's 3%; None if that is within twice the noise of it."""
    return None if abs(shift - _PAPER_BOUND) <= 2 * noise else shift < _PAPER_BOUND


def ablation(config: Config) -> Outcome:
    """How far each variant moves the mean profile, beside the noise of that shift."""
    fits = load_cases(config, "ablation")
    base = fits.pop("base")
    measure = Measure(base)
    profile = base.profile(*measure.where).mean(axis=0)
    rows = []
    for name, fit in fits.items():
        shifts = paired_shifts(fit, base, measure.where)
        shift = measure.relative(shifts.mean(axis=0), profile)
        noise = measure.relative(error_of_mean(shifts), profile)
        rows.append(
            {
                "variant": name.removeprefix("with-"),
                "replicas": len(shifts),
                "shift": shift,
                "sampling_error": noise,
                "chi2_change": fit.summary["chi2_per_point"] - base.summary["chi2_per_point"],
                "below_paper_bound": below_bound(shift, noise),
            }
        )
    verdict = []
    for answer, words in _ANSWERS.items():
        if alike := [row for row in rows if row["below_paper_bound"] is answer]:
            listed = (
                f"{r['variant']} ({r['shift']:.1%} ± {r['sampling_error']:.1%})" for r in alike
            )
            verdict.append(f"{words}: {', '.join(listed)}.")
    return Outcome(
        "Ablation",
        "The real data are fitted again with one change, from the same replicas. The shift is "
        "the L² change of the mean profile inside the support, relative to its size.",
        verdict,
        {"variants": StudyTable("One change at a time", rows)},
    )
