"""Draw every figure of a run, and record their captions for the report."""

import logging
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from kperp.analysis.fit import Fit, current_fit
from kperp.config.run import Config
from kperp.figures import closure, diagnostics, evolution, names, style, surfaces, tmds
from kperp.figures.chi2 import chi2
from kperp.figures.collins_soper import collins_soper
from kperp.figures.comparison import comparison
from kperp.figures.cross_sections import cross_sections
from kperp.figures.curves import read_curves
from kperp.figures.histories import histories
from kperp.figures.intrinsic import intrinsic
from kperp.figures.pdfs import pdf_shifts
from kperp.io.files import write_json, write_text
from kperp.run.layout import product
from kperp.run.stamps import described, is_current, stamp
from kperp.studies.measures import load_cases

_log = logging.getLogger(__name__)
# Snakemake deletes the captions before a rerun, so what was drawn is also listed here.
_DRAWN = ".drawn"


def write_figures(config: Config) -> list[str]:
    """Returns the names of the figures."""
    fit, folder = current_fit(config), names.figure_folder(config)
    sections, drawers = names.figure_sections(config), _drawers(fit, config)
    if "closure" in sections.values() and not is_current(config, "closure_check"):
        _log.warning(
            "No closure figures: `snakemake` has not run the test with this fit's settings"
        )
        sections = {name: section for name, section in sections.items() if section != "closure"}
    drawn = {}
    with style.journal_style():
        for name in sections:
            plate = drawers[name]()
            style.save(plate.figure, folder, name, config.figures.dpi)
            drawn[name] = {
                "section": sections[name],
                "title": plate.title,
                "caption": plate.caption,
            }
    _remove_earlier(folder, list(drawn))
    of_fit = {"fit": stamp(config, "gather")}
    write_json(
        product(config, "figures"), {"figures": drawn} | described(config, "figures") | of_fit
    )
    return list(drawn)


def _drawers(fit: Fit, config: Config) -> dict[str, Callable[[], style.Plate]]:
    """How to draw each figure of either family."""
    settings, curves = config.figures, read_curves(config.figures.comparison_file)
    cases = cache(lambda: list(load_cases(config, "closure_check").values()))
    return {
        **{
            names.cross_section_name(experiment): partial(cross_sections, fit, experiment, datasets)
            for experiment, datasets in names.experiments(config).items()
        },
        **{names.slice_name(Q): partial(tmds.slices, fit, settings, Q) for Q in settings.slice_Q},
        "chi2": partial(chi2, fit),
        "pulls": partial(diagnostics.pulls, fit),
        "kinematics": partial(diagnostics.reach, fit),
        "pdf_shifts": partial(pdf_shifts, fit),
        "histories": partial(histories, fit),
        "tmds": partial(tmds.tmds, fit, settings),
        "evolution": partial(evolution.evolution, fit, settings),
        "tmd_grid": partial(evolution.tmd_grid, fit, settings),
        "intrinsic": partial(intrinsic, fit, settings),
        "collins_soper": partial(collins_soper, fit),
        "comparison": partial(comparison, fit, curves),
        "profiles": lambda: tmds.profiles(fit, settings, _has_central(config)),
        "surface_xk": partial(surfaces.surface_xk, fit, settings),
        "surface_xQ": partial(surfaces.surface_xQ, fit, settings),
        "widths": partial(surfaces.widths, fit),
        "closure_cross_sections": lambda: closure.closure_cross_sections(cases()[1]),
        "closure_profiles": lambda: closure.closure_profiles(cases()[0], cases()[1], settings),
    }


def _has_central(config: Config) -> bool:
    if not (central := is_current(config, "central")):
        _log.warning("The central fit is not drawn: `snakemake` has not made it for this fit")
    return central


def _remove_earlier(folder: Path, drawn: list[str]) -> None:
    """Figures of an earlier fit that this one does not replace would pass for its own."""
    record = folder / _DRAWN
    earlier = record.read_text(encoding="utf-8").splitlines() if record.exists() else []
    for path in folder.iterdir():
        if path.stem in earlier and path.stem not in drawn and path.suffix[1:] in names.FORMATS:
            path.unlink()
    write_text(record, "\n".join(drawn))
