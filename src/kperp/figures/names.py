"""Which figures a config gives. The workflow imports this, so it loads no plotting library."""

from pathlib import Path

from kperp.config.run import Config
from kperp.studies.evolved.cases import groups

FORMATS = ("pdf", "png")
SECTIONS = {
    "tmds": "TMDs",
    "data": "Data and fit",
    "closure": "Closure test",
    "training": "Training",
}


def figure_folder(config: Config) -> Path:
    return config.outdir / "figures"


def experiments(config: Config) -> dict[str, list[str]]:
    """The data sets of each cross-section figure."""
    return groups(dataset.name for dataset in config.datasets)


def cross_section_name(experiment: str) -> str:
    return f"cross_sections_{experiment}"


def slice_name(Q: float) -> str:
    return f"slices_Q{Q:g}"


def figure_sections(config: Config) -> dict[str, str]:
    """Each figure's name and section, in the order of the report.

    This alone decides between the two families: the rule and the command draw what it lists.
    """
    data = [*map(cross_section_name, experiments(config)), "pulls", "kinematics", "pdf_shifts"]
    if config.evolved:
        names = {
            "tmds": ["evolution", "tmd_grid", "tmds", "intrinsic", "comparison", "collins_soper"],
            "data": ["chi2", *data],
        }
    else:
        slices = map(slice_name, config.figures.slice_Q)
        surfaces = ["surface_xk", "surface_xQ", "widths"]
        names = {
            "tmds": ["tmds", "profiles", *slices, *surfaces, "comparison"],
            "data": data,
            "closure": ["closure_cross_sections", "closure_profiles"],
        }
    names["training"] = ["histories"]
    return {name: section for section, own in names.items() for name in own}
