"""The runs of each study of the evolved theory."""

from collections.abc import Callable, Iterable

from kperp.config.run import Config
from kperp.config.studies import Cases, pseudo_case

# The groups that are left out in turn, by how their data sets' names start.
_GROUPS = {
    "E288": ("E288",),
    "E605": ("E605",),
    "E772": ("E772",),
    "RHIC": ("PHENIX", "STAR"),
    "Tevatron": ("CDF", "D0"),
    "LHCb": ("LHCb",),
    "CMS": ("CMS",),
    "ATLAS": ("ATLAS",),
}
LOW_E772, LOW_E772_BELOW = "E772_below_9", 9.0


def groups(names: Iterable[str]) -> dict[str, list[str]]:
    """The data sets of each group of experiments; a user's own set is a group by itself."""
    found: dict[str, list[str]] = {}
    for name in names:
        group = next((key for key, starts in _GROUPS.items() if name.startswith(starts)), name)
        found.setdefault(group, []).append(name)
    return found


def closure(config: Config) -> Cases:
    """Noiseless pseudo-data: precise ones, and with the real fit's settings."""
    study = config.closure
    for name, truth in study.truths.items():
        few, scale = study.unsmeared_replicas, study.converged_error_scale
        yield f"{name}-converged", pseudo_case(truth, few, False, error_scale=scale)
        yield f"{name}-replicas", pseudo_case(truth, study.replicas, None)


def coverage(config: Config) -> Cases:
    """Pseudo-experiments that are fitted as the real data are."""
    study = config.coverage
    for name, truth in study.truths.items():
        count = study.replicas * study.experiments
        yield f"{name}-level2", pseudo_case(truth, count, True, noise=True, ensemble=study.replicas)


def budget(config: Config) -> Cases:
    """Each is named `source-variation`. Those of the theory fit the data as given, like `base`."""
    study = config.budget
    size, plain = (
        {"replicas": study.replicas},
        {"replicas": study.paired_replicas, "fluctuate": False},
    )
    yield "base", plain
    for source, variations in (study.variations or {}).items():
        for name, changes in variations.items():
            yield f"{source}-{name}", changes | plain
    if study.second_pdf:
        yield "pdf_set-second", {"pdf": study.second_pdf, **plain}
    entries = config.dump("datasets")["datasets"]
    found = groups(entry["name"] for entry in entries)
    for group, names in found.items():
        if kept := [entry for entry in entries if entry["name"] not in names]:
            yield (
                f"data-{group}",
                {"datasets": kept, **size},
            )
    if any(entry["name"] == "E772" for entry in entries):
        lowest = (config.cuts.lowest_Q or {}) | {"E772": LOW_E772_BELOW}
        yield f"data-{LOW_E772}", {"cuts": {"lowest_Q": lowest}, **size}


EVOLVED_STUDIES: dict[str, Callable[[Config], Cases]] = {
    "closure": closure,
    "budget": budget,
    "coverage": coverage,
}
