"""Assemble `report.html`, which needs no other file and no network."""

import base64
import json
from pathlib import Path
from typing import Any

import jinja2

from kperp import __version__
from kperp.analysis.fit import Fit
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.figures import style
from kperp.figures.budget import budget, read_budget
from kperp.figures.names import CAPTIONS, FORMATS, SECTIONS, figure_folder
from kperp.figures.write import fit_identity
from kperp.io.files import write_text
from kperp.io.provenance import FORMAT_VERSION
from kperp.report import tables
from kperp.run.layout import study_file
from kperp.run.steps import STUDIES, current_studies

REPORT = "report.html"
_BUDGET = "budget"
_DRAW = "run `kperp figures`"


def write_report(config: Config) -> Path:
    fit, current = Fit(config.outdir), current_studies(config)
    if "closure" in current:
        current = [name for name in current if name != "closure_check"]
    studies = {
        name: _read_json(study_file(config, name), f"run `kperp study {name}`") for name in current
    }
    page = _template().render(
        format_version=FORMAT_VERSION,
        version=__version__,
        fit=fit,
        summary=fit.summary,
        chi2=tables.chi2_table(fit.summary),
        nuisances=tables.nuisance_table(fit.summary),
        pdf_moves=tables.pdf_table(fit),
        sections=SECTIONS,
        figures=_figures(fit, figure_folder(config)),
        studies=studies,
        study_figures=_budget_figure(fit, config, _BUDGET in current),
        # Whether each has a result from other settings.
        missing={
            name: study_file(config, name).exists() for name in STUDIES if name not in current
        },
        provenance=tables.provenance_tables(fit),
        settings=tables.settings_text(fit),
    )
    write_text(config.outdir / REPORT, page)
    return config.outdir / REPORT


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("kperp.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=tables.cell, headings=tables.headings)
    return environment.get_template("report.html.j2")


def _read_json(path: Path, remedy: str) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError) as error:
        raise KperpError(f"cannot read {path}: {error}; {remedy}") from None


def _embedded(folder: Path, name: str) -> dict[str, str]:
    path = folder / f"{name}.png"
    try:
        return {"name": name, "png": base64.b64encode(path.read_bytes()).decode()}
    except OSError as error:
        raise KperpError(f"cannot read {path}: {error.strerror}; {_DRAW}") from None


def _figures(fit: Fit, folder: Path) -> list[dict[str, str]]:
    captions = _read_json(folder / CAPTIONS, _DRAW)
    if captions.get("fit") != fit_identity(fit):
        raise KperpError(f"the figures in {folder} are those of another fit; {_DRAW}")
    return [entry | _embedded(folder, name) for name, entry in captions["figures"].items()]


def _budget_figure(fit: Fit, config: Config, current: bool) -> dict[str, dict[str, str]]:
    """Drawn here, and kept with the other figures, so that those need not wait for the study."""
    folder = figure_folder(config)
    if not current:
        for suffix in FORMATS:
            (folder / f"{_BUDGET}.{suffix}").unlink(missing_ok=True)
        return {}
    table = read_budget(config.outdir / "tables" / f"{_BUDGET}.csv")
    with style.journal_style():
        plate = budget(table, config.figures.k_max, style.band_label(fit))
        style.save(plate.figure, folder, _BUDGET, config.figures.dpi)
    return {_BUDGET: {"title": plate.title, "caption": plate.caption, **_embedded(folder, _BUDGET)}}
