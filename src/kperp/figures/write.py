"""Draw every figure of a run, and record their captions for the report."""

import json
import logging
from collections.abc import Iterator
from pathlib import Path

from kperp.analysis.fit import Fit
from kperp.config.run import Config
from kperp.figures import closure, diagnostics, names, style, surfaces, tmds
from kperp.figures.comparison import comparison
from kperp.figures.cross_sections import cross_sections
from kperp.figures.curves import Curves, read_curves
from kperp.figures.pdfs import pdf_shifts
from kperp.io.files import hash_values, write_text
from kperp.io.provenance import FORMAT_VERSION
from kperp.run.layout import CENTRAL, FIT
from kperp.run.steps import DATA_KEYS
from kperp.studies.runs import study_runs

_log = logging.getLogger(__name__)
# Snakemake deletes the captions before a rerun, so what was drawn is also listed here.
_DRAWN = ".drawn"
_METHOD_KEYS = (*DATA_KEYS, "stage1", "grid", "stage2")


def fit_identity(fit: Fit) -> str:
    return hash_values(fit.summary)


def write_figures(config: Config) -> list[str]:
    """Returns the names of the figures."""
    fit, folder = Fit(config.outdir), names.figure_folder(config)
    curves = read_curves(config.figures.comparison_file)
    # The data sets are those of the fit on disk, whatever the config now says.
    sections = names.figure_sections(fit.config.model_copy(update={"figures": config.figures}))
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
    captions = {
        "format_version": FORMAT_VERSION,
        "fit": fit_identity(fit),
        "figures": {name: drawn[name] for name in sections if name in drawn},
    }
    write_text(folder / names.CAPTIONS, json.dumps(captions, indent=2, ensure_ascii=False) + "\n")
    return list(drawn)


def _plates(fit: Fit, config: Config, curves: Curves) -> Iterator[tuple[str, style.Plate]]:
    settings = config.figures
    for experiment, datasets in names.experiments(fit.summary["datasets"]).items():
        yield names.cross_section_name(experiment), cross_sections(fit, experiment, datasets)
    yield "pulls", diagnostics.pulls(fit)
    yield "kinematics", diagnostics.kinematics(fit)
    yield "pdf_shifts", pdf_shifts(fit)
    yield "histories", diagnostics.histories(fit)
    yield "tmds", tmds.tmds(fit, settings)
    if not (central := (fit.outdir / CENTRAL).exists()):
        _log.warning("%s is missing, so the central fit is not drawn", fit.outdir / CENTRAL)
    yield "profiles", tmds.profiles(fit, settings, central)
    for Q in settings.slice_Q:
        yield names.slice_name(Q), tmds.slices(fit, settings, Q)
    yield "surface_xk", surfaces.surface_xk(fit, settings)
    yield "surface_xQ", surfaces.surface_xQ(fit, settings)
    yield "widths", surfaces.widths(fit)
    yield "comparison", comparison(fit, curves)
    if fits := _closure_fits(fit, config):
        converged, replicas = fits
        yield "closure_cross_sections", closure.closure_cross_sections(replicas)
        yield "closure_profiles", closure.closure_profiles(converged, replicas, settings)


def _closure_fits(fit: Fit, config: Config) -> list[Fit]:
    """Both runs of the closure check, or none unless both test the method that made `fit`."""
    paths = [run.outdir / FIT for run in study_runs(config, "closure_check").values()]
    fits = [Fit(path) for path in paths if path.exists()]
    method = fit.config.dump(*_METHOD_KEYS)
    if sum(own.config.dump(*_METHOD_KEYS) == method for own in fits) == len(paths):
        return fits
    _log.warning("No closure figures: `snakemake` has not run the test with this fit's settings")
    return []


def _remove_earlier(folder: Path, drawn: list[str]) -> None:
    """Figures of an earlier fit that this one does not replace would pass for its own."""
    record = folder / _DRAWN
    earlier = record.read_text(encoding="utf-8").splitlines() if record.exists() else []
    for path in folder.iterdir():
        if path.stem in earlier and path.stem not in drawn and path.suffix[1:] in names.FORMATS:
            path.unlink()
    write_text(record, "\n".join(drawn))
