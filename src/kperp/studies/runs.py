"""The runs of each study: the real fit's config with a few keys changed."""

from kperp.config.loading import validated
from kperp.config.run import Config, merged
from kperp.run.steps import all_keys


def study_runs(config: Config, study: str) -> dict[str, Config]:
    """Each case's config, by name. `closure_check` is the first two cases of `closure`."""
    if study == "closure_check":
        return dict(list(study_runs(config, "closure").items())[:2])
    base = config.dump(*all_keys("gather"), "batch_size", "device", "stack")
    folder, runs = config.outdir / "studies" / study, {}
    for name, changes in getattr(config, study).cases(folder):
        place = {"outdir": folder / name, "parent": config.outdir}
        context = f"bad configuration in {study}, case {name}"
        runs[name] = validated(merged(base, {**changes, **place}), context)
    return runs
