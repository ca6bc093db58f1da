"""The registry of figures: what each is called, where it is shown, and what it requires.

To add a figure, write a function that returns a `style.Plate`, and add a line to FIGURES. The
workflow imports this module, so it names those functions without importing them.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from kperp.config.run import Config
from kperp.features import (
    COLLINS_SOPER,
    CORRELATED_ERRORS,
    FACTORISED_TMDS,
    FRAGMENTATION,
    NUCLEI,
    PION,
    POINT_KERNELS,
    RATIOS,
    Feature,
    Features,
    meets,
)
from kperp.studies.groups import groups
from kperp.theory.setup import provided

FORMATS = ("pdf", "png")
SECTIONS = {
    "tmds": "TMDs",
    "data": "Data and fit",
    "closure": "Closure test",
    "training": "Training",
}
# For each figure of one kind, the suffix of its name and its arguments after the fit.
Variants = Mapping[str, tuple[object, ...]]


def figure_folder(config: Config) -> Path:
    """The folder that holds a run's figures and their captions."""
    return config.outdir / "figures"


def experiments(config: Config) -> dict[str, list[str]]:
    """The data sets of each cross-section figure, by the name of their experiment."""
    return groups(dataset.name for dataset in config.datasets)


def _fit_alone(config: Config) -> Variants:
    return {"": ()}


def _with_settings(config: Config) -> Variants:
    return {"": (config.figures,)}


def _with_config(config: Config) -> Variants:
    return {"": (config,)}


def _each_scale(config: Config) -> Variants:
    return {f"_Q{Q:g}": (config.figures, Q) for Q in config.figures.slice_Q}


def _each_experiment(config: Config) -> Variants:
    return {f"_{name}": (name, datasets) for name, datasets in experiments(config).items()}


class FigureKind(NamedTuple):
    """One line of the registry.

    Attributes:
        name: The stem of its files, before any suffix from `variants`.
        section: The key in SECTIONS under which the report shows it.
        drawer: The "module:function" in `kperp.figures` that draws it. The function takes the fit,
            and then the arguments from `variants`.
        variants: Gives the figures of this kind for a config; most kinds have one.
        requires: What a fit must provide for the figure to be drawn.
    """

    name: str
    section: str
    drawer: str
    variants: Callable[[Config], Variants] = _fit_alone
    requires: tuple[Feature, ...] = ()


_EVOLUTION, _PROFILE = (COLLINS_SOPER,), (FACTORISED_TMDS,)
_KERNELS = (FACTORISED_TMDS, POINT_KERNELS)
# In the order of the report.
FIGURES = [
    FigureKind("evolution", "tmds", "evolution:evolution", _with_settings, _EVOLUTION),
    FigureKind("tmd_grid", "tmds", "evolution:tmd_grid", _with_settings, _EVOLUTION),
    FigureKind("tmds", "tmds", "tmds:tmds", _with_settings),
    FigureKind("intrinsic", "tmds", "intrinsic:intrinsic", _with_settings, _EVOLUTION),
    FigureKind("profiles", "tmds", "tmds:profiles_of_run", _with_config, _PROFILE),
    FigureKind("slices", "tmds", "tmds:slices", _each_scale, _PROFILE),
    FigureKind("surface_xk", "tmds", "surfaces:surface_xk", _with_settings, _PROFILE),
    FigureKind("surface_xQ", "tmds", "surfaces:surface_xQ", _with_settings, _PROFILE),
    FigureKind("widths", "tmds", "surfaces:widths", requires=_PROFILE),
    FigureKind("comparison", "tmds", "comparison:comparison_with_file", _with_settings),
    FigureKind("collins_soper", "tmds", "collins_soper:collins_soper", requires=_EVOLUTION),
    FigureKind("broadening", "tmds", "nuclei:broadening", requires=(NUCLEI,)),
    FigureKind("pion", "tmds", "pion:pion", requires=(PION,)),
    FigureKind("fragmentation", "tmds", "fragmentation:fragmentation", requires=(FRAGMENTATION,)),
    FigureKind("chi2", "data", "chi2:chi2", requires=(CORRELATED_ERRORS,)),
    FigureKind("cross_sections", "data", "cross_sections:cross_sections", _each_experiment),
    FigureKind("ratios", "data", "nuclei:ratios", requires=(RATIOS,)),
    FigureKind("pulls", "data", "diagnostics:pulls"),
    FigureKind("kinematics", "data", "diagnostics:kinematic_map"),
    FigureKind("pdf_shifts", "data", "pdfs:pdf_shifts"),
    FigureKind("closure_cross_sections", "closure", "closure:data_of_run", _with_config, _KERNELS),
    FigureKind("closure_profiles", "closure", "closure:profiles_of_run", _with_config, _KERNELS),
    FigureKind("histories", "training", "histories:histories"),
]


def chosen_figures(
    config: Config, features: Features
) -> dict[str, tuple[FigureKind, tuple[object, ...]]]:
    """By name, the kind and the arguments of each figure of a fit that provides `features`."""
    return {
        kind.name + suffix: (kind, arguments)
        for kind in FIGURES
        if meets(features, kind.requires)
        for suffix, arguments in kind.variants(config).items()
    }


def figure_sections(config: Config) -> dict[str, str]:
    """The section of each figure that the workflow declares, by the figure's name.

    These follow from the config alone. A fit's data may provide for more, which are drawn too.
    """
    chosen = chosen_figures(config, provided(config))
    return {name: kind.section for name, (kind, _) in chosen.items()}
