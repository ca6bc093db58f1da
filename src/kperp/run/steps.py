"""The steps of a run: the keys that each reads, what it builds on, and what it writes."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from kperp.features import COLLINS_SOPER, Feature

MANIFEST = ".stamp.json"


class Step(NamedTuple):
    """One step of a run. Paths are relative to the run's folder."""

    keys: tuple[str, ...]
    inputs: tuple[str, ...]
    product: str  # the file that carries the stamp
    files: tuple[str, ...] = ()  # others that it always writes
    sources: tuple[str, ...] = ()  # the files from outside that it reads, as in `input_hashes`
    files_requiring: Mapping[str, Feature] = {}  # those that only a fit with the feature gets

    def outputs(self, provided: Collection[Feature]) -> list[str]:
        """The files that it always writes for a fit that provides these features."""
        further = [name for name, feature in self.files_requiring.items() if feature in provided]
        return [self.product, *self.files, *further]


def _study(name: str, inputs: tuple[str, ...], *files: str) -> Step:
    keys = (name.removesuffix("_check"), "preset", "bands")
    return Step(keys, inputs, f"studies/{name}.json", files)


BUDGET_FIGURE = ("figures/budget.pdf", "figures/budget.png")
LATEX_FILES = tuple(
    f"latex/{name}" for name in ("analysis.tex", "chi2.tex", "chi2_panels.tex", "references.bib")
)
_BUDGET_TABLES = ("tables/budget.csv", "tables/budget_tmd.csv")
_TOTAL = "total.h5"
_BUDGET = _study("budget", ("gather", "closure", "scan"), _TOTAL, *_BUDGET_TABLES, *BUDGET_FIGURE)
# Each has a config section and an entry in `kperp.studies.registry`.
STUDIES = {
    "closure": _study("closure", ("train",), "tables/closure.csv"),
    "budget": _BUDGET._replace(files_requiring={"tables/budget_collins_soper.csv": COLLINS_SOPER}),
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
        ("pdf", "datasets", "cuts", "theory"),
        (),
        "inputs.h5",
        sources=("data/", "pdf_files", "implementation"),
    ),
    # Its products are the receipts of the batches.
    "train": Step(
        (*_DRAWN, "grid", "stage2"), ("prepare",), "batches", sources=("generator", "model")
    ),
    "gather": Step(("preset", "replicas", "bands"), ("train",), "tmd.h5", ("summary.json",)),
    "central": Step((), ("gather",), "central.h5"),
    "tables": Step(
        (),
        ("gather",),
        f"tables/{MANIFEST}",
        tuple(f"tables/{t}.csv" for t in _TABLES),
        files_requiring={"tables/collins_soper.csv": COLLINS_SOPER},
    ),
    "figures": Step(("figures",), ("gather",), "figures/captions.json", sources=("comparison",)),
    "report": Step(("figures",), ("gather",), "report.html", LATEX_FILES),
    "export": Step(("export",), ("gather",), f"export/{MANIFEST}"),
    # Steps of one round of the recursion.
    "agreement": Step((), ("central",), "agreement.json"),
    "generator": Step((), ("gather",), "generator.h5"),
    **ALL_STUDIES,
    # The budget writes this too.
    "total": Step(_BUDGET.keys, _BUDGET.inputs, _TOTAL),
}
# What a step also shows, of those that have been run.
OPTIONAL = {
    "tables": ("total",),
    "figures": ("central", "closure_check", "total"),
    "report": ("figures", *ALL_STUDIES),
    "export": ("total",),
}


def all_keys(step: str) -> list[str]:
    """The keys of a step, and of all that it builds on."""
    return [*STEPS[step].keys, *(key for name in STEPS[step].inputs for key in all_keys(name))]
