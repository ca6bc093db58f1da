"""The shift of the profile when one term or option of Stage II is switched on."""

from kperp.config.run import Config
from kperp.studies.measures import Measure, error_of_mean, load_cases, paired_shifts
from kperp.studies.outcome import Outcome, Table

_PAPER_BOUND = 0.03


def ablation(config: Config) -> Outcome:
    fits = load_cases(config, "ablation")
    base = fits.pop("base")
    measure = Measure(base)
    profile = base.profile(*measure.where).mean(axis=0)
    rows = []
    for name, fit in fits.items():
        shifts = paired_shifts(fit, base, measure.where)
        shift = measure.relative(shifts.mean(axis=0), profile)
        rows.append(
            {
                "variant": name.removeprefix("with-"),
                "replicas": len(shifts),
                "shift": shift,
                "sampling_error": measure.relative(error_of_mean(shifts), profile),
                "chi2_change": fit.summary["chi2_per_point"] - base.summary["chi2_per_point"],
                "below_paper_bound": shift < _PAPER_BOUND,
            }
        )
    above = [
        f"{row['variant']} ({row['shift']:.1%})" for row in rows if not row["below_paper_bound"]
    ]
    verdict = f"{len(rows) - len(above)} of {len(rows)} shifts are below the paper's 3%."
    headings = {
        "variant": "variant",
        "replicas": "replicas",
        "shift": "shift of s (%)",
        "sampling_error": "ensemble noise (%)",
        "chi2_change": "change of χ²/N",
        "below_paper_bound": "below 3%",
    }
    return Outcome(
        "Ablation",
        "The real data are fitted again with one change, from the same replicas. The shift is "
        "the L² change of the mean profile inside the support, relative to its size.",
        [verdict + (f" Above it: {', '.join(above)}." if above else "")],
        {"variants": Table("One change at a time", headings, rows)},
    )
