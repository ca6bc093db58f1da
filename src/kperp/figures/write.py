"""Draw every figure of a run, and record their captions for the report."""

import logging
from collections.abc import Iterator
from pathlib import Path

from kperp.analysis.fit import Fit, current_fit
from kperp.config.run import Config
from kperp.figures import closure, diagnostics, names, style, surfaces, tmds
from kperp.figures.comparison import comparison
from kperp.figures.cross_sections import cross_sections
from kperp.figures.curves import Curves, read_curves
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
    curves = read_curves(config.figures.comparison_file)
    sections = names.figure_sections(config)
    drawn = {}
    with style.journal_style():
        for name, plate in _plates(fit, config, curves):
            style.save(plate.figure, folder, name, config.figures.dpi)
            drawn[name] = {
                "section": sections[name],
                "title": plate.title,
                "caption": plate.caption,
            }
    _remove_earlier(folder, list(drawn))
    of_fit = {"fit": stamp(config, "gather")}
    captions = {"figures": {name: drawn[name] for name in sections if name in drawn}}
    write_json(product(config, "figures"), captions | described(config, "figures") | of_fit)
    return list(drawn)


def _plates(fit: Fit, config: Config, curves: Curves) -> Iterator[tuple[str, style.Plate]]:
    settings = config.figures
    for experiment, datasets in names.experiments(fit.summary["datasets"]).items():
        yield names.cross_section_name(experiment), cross_sections(fit, experiment, datasets)
    yield "pulls", diagnostics.pulls(fit)
    yield "kinematics", diagnostics.reach(fit)
    yield "pdf_shifts", pdf_shifts(fit)
    yield "histories", diagnostics.histories(fit)
    yield "tmds", tmds.tmds(fit, settings)
    if not (central := is_current(config, "central")):
        _log.warning("The central fit is not drawn: `snakemake` has not made it for this fit")
    yield "profiles", tmds.profiles(fit, settings, central)
    for Q in settings.slice_Q:
        yield names.slice_name(Q), tmds.slices(fit, settings, Q)
    yield "surface_xk", surfaces.surface_xk(fit, settings)
    yield "surface_xQ", surfaces.surface_xQ(fit, settings)
    yield "widths", surfaces.widths(fit)
    yield "comparison", comparison(fit, curves)
    if not is_current(config, "closure_check"):
        _log.warning(
            "No closure figures: `snakemake` has not run the test with this fit's settings"
        )
    else:
        converged, replicas = load_cases(config, "closure_check").values()
        yield "closure_cross_sections", closure.closure_cross_sections(replicas)
        yield "closure_profiles", closure.closure_profiles(converged, replicas, settings)


def _remove_earlier(folder: Path, drawn: list[str]) -> None:
    """Figures of an earlier fit that this one does not replace would pass for its own."""
    record = folder / _DRAWN
    earlier = record.read_text(encoding="utf-8").splitlines() if record.exists() else []
    for path in folder.iterdir():
        if path.stem in earlier and path.stem not in drawn and path.suffix[1:] in names.FORMATS:
            path.unlink()
    write_text(record, "\n".join(drawn))
