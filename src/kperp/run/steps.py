"""The steps of a run: the keys that each reads, what it builds on, and what it writes."""

from typing import NamedTuple

MANIFEST = ".stamp.json"


class Step(NamedTuple):
    """Paths are relative to the run's folder."""

    keys: tuple[str, ...]
    inputs: tuple[str, ...]
    product: str  # the file that carries the stamp
    files: tuple[str, ...] = ()  # others that it always writes
    sources: tuple[str, ...] = ()  # the files from outside that it reads, as in `input_hashes`
    evolved_files: tuple[str, ...] = ()  # that it also writes for an evolved fit


def _study(name: str, inputs: tuple[str, ...], *files: str) -> Step:
    keys = (name.removesuffix("_check"), "preset", "bands")
    return Step(keys, inputs, f"studies/{name}.json", files)


BUDGET_FIGURE = ("figures/budget.pdf", "figures/budget.png")
_BUDGET_TABLES = ("tables/budget.csv", "tables/budget_tmd.csv")
_BUDGET = _study("budget", ("gather", "closure", "scan"), *_BUDGET_TABLES, *BUDGET_FIGURE)
# Each has a config section that gives its cases, and a module in `kperp.studies`.
STUDIES = {
    "closure": _study("closure", ("train",), "tables/closure.csv"),
    "budget": _BUDGET._replace(evolved_files=("tables/budget_collins_soper.csv",)),
    "recursion": _study("recursion", ("central",)),
    "ablation": _study("ablation", ("train",)),
    "scan": _study("scan", ("train",)),
    "coverage": _study("coverage", ("train",)),
}
# The default run makes `closure_check`, the first two cases of `closure`.
_CHECK = _study("closure_check", ("train",), "tables/closure_check.csv")
ALL_STUDIES = {"closure_check": _CHECK, **STUDIES}

_DRAWN = ("seed", "fluctuate", "sampling", "pseudo", "stage1")
# The keys of each of a replica's files.
STAGES = {"stage1": _DRAWN, "grid": (*_DRAWN, "grid"), "stage2": (*_DRAWN, "stage2")}
_TABLES = ("profile", "tmd", "widths", "kernel", "cross_sections")

STEPS = {
    "prepare": Step(
        ("pdf", "datasets", "cuts", "theory"), (), "inputs.h5", sources=("data/", "pdf_files")
    ),
    # Its products are the receipts of the batches.
    "train": Step((*_DRAWN, "grid", "stage2"), ("prepare",), "batches", sources=("generator",)),
    "gather": Step(("preset", "replicas", "bands"), ("train",), "tmd.h5", ("summary.json",)),
    "central": Step((), ("gather",), "central.h5"),
    "tables": Step(
        (),
        ("gather",),
        f"tables/{MANIFEST}",
        tuple(f"tables/{t}.csv" for t in _TABLES),
        evolved_files=("tables/collins_soper.csv",),
    ),
    "figures": Step(("figures",), ("gather",), "figures/captions.json", sources=("comparison",)),
    "report": Step(("figures",), ("gather",), "report.html"),
    "export": Step(("export",), ("gather",), f"export/{MANIFEST}"),
    # Steps of one round of the recursion.
    "agreement": Step((), ("central",), "agreement.json"),
    "generator": Step((), ("gather",), "generator.h5"),
    **ALL_STUDIES,
}
# What a step also shows, of those that have been run.
OPTIONAL = {"figures": ("central", "closure_check"), "report": ("figures", *ALL_STUDIES)}


def all_keys(step: str) -> list[str]:
    """The keys of a step, and of all that it builds on."""
    return [*STEPS[step].keys, *(key for name in STEPS[step].inputs for key in all_keys(name))]
