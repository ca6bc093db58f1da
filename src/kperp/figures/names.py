"""Which figures a config gives. The workflow imports this, so it loads no plotting library."""

from collections.abc import Iterable
from pathlib import Path

from kperp.config.run import Config

FORMATS = ("pdf", "png")
SECTIONS = {
    "data": "Data and fit",
    "tmds": "TMDs",
    "closure": "Closure test",
    "training": "Training",
}


def figure_folder(config: Config) -> Path:
    return config.outdir / "figures"


def experiments(datasets: Iterable[str]) -> dict[str, list[str]]:
    """The data sets of each cross-section figure: E288's beam energies share one."""
    groups: dict[str, list[str]] = {}
    for name in datasets:
        shared = name.upper().partition("_")[0] == "E288"
        groups.setdefault("E288" if shared else name, []).append(name)
    return groups


def cross_section_name(experiment: str) -> str:
    return f"cross_sections_{experiment}"


def slice_name(Q: float) -> str:
    return f"slices_Q{Q:g}"


def figure_sections(config: Config) -> dict[str, str]:
    """Each figure's name and section, in the order of the report."""
    measured = map(cross_section_name, experiments(dataset.name for dataset in config.datasets))
    slices = map(slice_name, config.figures.slice_Q)
    names = {
        "data": [*measured, "pulls", "kinematics", "pdf_shifts"],
        "tmds": ["tmds", "profiles", *slices, "surface_xk", "surface_xQ", "widths", "comparison"],
        "closure": ["closure_cross_sections", "closure_profiles"],
        "training": ["histories"],
    }
    return {name: section for section, own in names.items() for name in own}
