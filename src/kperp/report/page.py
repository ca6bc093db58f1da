"""Assemble `report.html`, which needs no other file and no network."""

import base64
import io
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from kperp import __version__
from kperp.analysis.fit import Fit, current_fit
from kperp.analysis.pdf_moves import pdf_moves
from kperp.analysis.summary import caveats
from kperp.analysis.verdict import quotes_pdf_error, remarks
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.features import CORRELATED_ERRORS
from kperp.figures.budget import write_budget_figure
from kperp.figures.names import SECTIONS, figure_folder
from kperp.figures.published import NOT_LIKE_FOR_LIKE, map22_chi2
from kperp.figures.style import journal_style
from kperp.io.files import write_text
from kperp.io.provenance import FORMAT_VERSION
from kperp.report import chi2_tables, paper, tables
from kperp.report.statement import statement
from kperp.run.layout import product
from kperp.run.stamps import available, header, stamp
from kperp.run.steps import BUDGET_FIGURE, STUDIES
from kperp.studies.registry import offered

_BUDGET = "budget"


def write_report(config: Config) -> Path:
    """Write the page of the current fit, with its figures and studies, and return its path.

    The files of `latex/` are written with it.
    """
    fit, current = current_fit(config), available(config, "report")
    if "figures" not in current:
        raise KperpError(
            f"{figure_folder(config)} holds no figures of this fit; run `kperp figures`"
        )
    shown = [name for name in current if name in STUDIES or "closure" not in current]
    studies = {name: header(product(config, name)) for name in shown if name != "figures"}
    not_run = [name for name in offered(config) if name not in current]
    captions = header(product(config, "figures"))["figures"]
    # Measured afresh, since the summaries of earlier releases lack them.
    moves = pdf_moves(fit, fit.inputs, fit.points["unshifted"].to_numpy(float))
    said = remarks({"caveats": caveats(fit.theory), "pdf_moves": moves})
    phrases, parts = statement(fit, config, moves), fit.theory.descriptions()
    datasets, panels = chi2_tables.by_dataset(fit), chi2_tables.by_panel(fit)
    latex_files = paper.latex_files(phrases, parts, datasets, panels)
    page = _template().render(
        format_version=FORMAT_VERSION,
        stamp=stamp(config, "report"),
        version=__version__,
        fit=fit,
        summary=fit.summary,
        with_pdf_error=quotes_pdf_error(fit.provides),
        correlated_errors=CORRELATED_ERRORS in fit.provides,
        beyond_cut=dict.fromkeys(process.beyond_cut for process in fit.theory.processes),
        method=fit.theory.setup.method,
        models=tables.model_table(fit),
        parameters=tables.parameter_table(fit),
        remarks=said,
        phrases=phrases,
        sources=paper.cited_sources(phrases),
        descriptions=parts,
        latex_files=latex_files,
        chi2=datasets,
        chi2_panels=panels,
        map22_note=NOT_LIKE_FOR_LIKE if map22_chi2(fit) else "",
        nuisances=tables.nuisance_tables(fit),
        pdf_moves=tables.pdf_tables(fit),
        sections=SECTIONS,
        figures=[
            entry | _embedded(figure_folder(config), name) for name, entry in captions.items()
        ],
        studies=studies,
        study_figures=_budget_figure(fit, config, _BUDGET in current),
        # Whether each has a result from other settings.
        missing={name: product(config, name).exists() for name in not_run},
        provenance=tables.provenance_tables(fit),
        settings=tables.settings_text(fit),
    )
    for name, text in latex_files.items():
        write_text(config.outdir / name, text)
    write_text(product(config, "report"), page)
    return product(config, "report")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("kperp.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        cell=tables.cell, headings=tables.headings, keys_of=paper.keys_of, typeset=typeset
    )
    return environment.get_template("report.html.j2")


def typeset(formula: str) -> str | None:
    """A formula as SVG in base 64, or None if matplotlib's mathtext does not know its LaTeX."""
    picture = io.BytesIO()
    # With a fixed salt and no date, the same formula gives the same bytes.
    with journal_style(), matplotlib.rc_context({"svg.hashsalt": "kperp"}):
        figure = Figure()
        figure.text(0, 0, "$" + formula.replace(r"\frac", r"\dfrac") + "$", size=13)
        try:
            figure.savefig(picture, format="svg", bbox_inches="tight", metadata={"Date": None})
        except ValueError:
            return None
    return base64.b64encode(picture.getvalue()).decode()


def _embedded(folder: Path, name: str) -> dict[str, str]:
    path = folder / f"{name}.png"
    try:
        return {"name": name, "png": base64.b64encode(path.read_bytes()).decode()}
    except OSError as error:
        raise KperpError(f"cannot read {path}: {error.strerror}; run `kperp figures`") from None


def _budget_figure(fit: Fit, config: Config, current: bool) -> dict[str, dict[str, str]]:
    """Drawn afresh, since `figures` may have changed since the study."""
    folder = figure_folder(config)
    if not current:
        for file in BUDGET_FIGURE:
            (config.outdir / file).unlink(missing_ok=True)
        return {}
    plate = write_budget_figure(fit, config)
    return {_BUDGET: {"title": plate.title, "caption": plate.caption, **_embedded(folder, _BUDGET)}}
