"""`kperp import`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import click

from kperp.config.datasets import Beam, Format, Observable, Role, Units
from kperp.errors import KperpError

_POSITIVE = click.FloatRange(min=0, max=1e6, min_open=True)
_CUT = click.FloatRange(min=0, max=1e6)


def _pair(flag: str, text: str) -> Any:
    return click.option(flag, type=float, nargs=2, metavar="LOW HIGH", help=text)


def _numbers(flag: str, key: str, text: str) -> Any:
    return click.option(
        flag,
        key,
        type=click.IntRange(min=1),
        multiple=True,
        callback=lambda _context, _option, given: given or None,
        help=text,
    )


def _edges(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    return text and [click.FLOAT(edge) for edge in text.split(",")]


def _roles(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> Any:
    pairs = [text.rpartition("=") for text in given]
    for label, _, role in pairs:
        if not label or role not in get_args(Role):
            raise click.BadParameter(f"write LABEL=ROLE, with one of {', '.join(get_args(Role))}")
    return {label: role for label, _, role in pairs} or None


_READING = (
    click.option("--target", help="p, n, D, an element or a compound. [default: the table's]"),
    click.option(
        "--format", type=click.Choice(get_args(Format)), help="[default: told from the content]"
    ),
    click.option("--units", type=click.Choice(get_args(Units)), help="Overrides the file's label."),
    click.option("--encoding", help="The code page of a file that is not Unicode."),
    click.option("--sheet", help="The name or number of a workbook's sheet."),
    click.option(
        "--error",
        "errors",
        multiple=True,
        metavar="LABEL=ROLE",
        callback=_roles,
        help=f"What an error is: {', '.join(get_args(Role))}. Repeat it for more.",
    ),
    click.option(
        "--included-norm", type=float, help="A relative normalisation error that the errors hold."
    ),
    _numbers("--table", "tables", "HEPData: a table to read; repeat it. [default: all spectra]"),
    _numbers("--variable", "variables", "HEPData: a dependent variable to read; repeat it."),
    _numbers("--matrix", "matrices", "HEPData: the table of each spectrum's correlations."),
    click.option(
        "--observable", type=click.Choice(get_args(Observable)), help="What the values are."
    ),
    click.option("--beam", type=click.Choice(get_args(Beam)), help="HEPData: with no reaction."),
    click.option("--sqrt-s", type=_POSITIVE, help="HEPData: √s in GeV, if the table has none."),
    click.option("--mass-width", type=_POSITIVE, help="HEPData: in GeV, for bare bin centres."),
    _pair("--mass-range", "HEPData: the mass bin in GeV."),
    _pair("--y-range", "HEPData: the range of y."),
    _pair("--abs-y-range", "HEPData: the range of |y|."),
    click.option(
        "--xf-range", "xF_range", type=float, nargs=2, metavar="LOW HIGH", help="HEPData: of xF."
    ),
    click.option(
        "--qt-edges", "qT_edges", metavar="0,2,4", callback=_edges, help="HEPData: bins in GeV."
    ),
    click.option("--lepton-pt", "lepton_pT", type=_CUT, help="In GeV; 0 for no lepton cuts."),
    click.option("--lepton-pt2", "lepton_pT2", type=_CUT, help="The softer lepton's cut."),
    _pair("--lepton-eta", "The range of both leptons' η."),
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that say how to read a file.

    Each arrives as the keyword argument named like its `datasets` key, and is None if not given.
    """
    for option in reversed(_READING):
        command = option(command)
    return command


@click.command("import")
@click.argument("source", type=click.Path(exists=True, path_type=Path))
@click.option(
    "-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="[default: print it]"
)
@click.option("--list", "listing", is_flag=True, help="Show a record's tables, and import none.")
@reading_options
def import_table(source: Path, output: Path | None, listing: bool, **how: Any) -> None:
    """Convert measurements to the native CSV table.

    SOURCE is a native, UVA, JAM or artemide table as text or .xlsx, a NangaParbat file or folder,
    or a HEPData table or record as YAML, CSV or JSON, packed or not. It says what it understood.
    Whatever is converted or left out is reported, and recorded in the table's comments.
    """
    from pydantic import ValidationError

    from kperp.config.datasets import Dataset
    from kperp.config.physics import Cuts, TheorySettings
    from kperp.data.readers.formats import list_tables
    from kperp.data.readers.summary import contents, understood
    from kperp.data.writing import native_text
    from kperp.io.files import write_text
    from kperp.theory.points import measured_points, read
    from kperp.theory.setup import setup

    try:
        dataset = Dataset(name="imported", file=source, **how)
    except ValidationError as error:
        first = error.errors()[0]
        raise KperpError(": ".join([*map(str, first["loc"][:1]), first["msg"]])) from error
    if listing:
        idle = [key for key, given in {"output": output, **how}.items() if given is not None]
        for key in (key for key in idle if key not in ("format", "encoding", "sheet")):
            raise KperpError(f"--list shows all tables and imports none, so `{key}` has no use")
        click.echo("\n".join(contents(list_tables(dataset))))
        return
    if output and output.resolve() in [path.resolve() for path in dataset.paths()]:
        raise KperpError(f"{output} is the source; choose another --output")
    # The theory with evolution takes every kind of row.
    table, process = read(dataset, setup(TheorySettings(order="N3LL")))
    points = measured_points(table, dataset, Cuts(qT_over_Q=1, veto=None), process)
    # The table is shared with others, so its comments name files without their folders.
    folder = source if source.is_dir() else source.parent
    points["source"] = [s.removeprefix(f"{folder}/") for s in points["source"]]
    warnings = [warning.removeprefix("imported: ") for warning in process.data_warnings(points)]
    if dataset.target:
        table.rows = [replace(row, target=points["target"][0]) for row in table.rows]
    text = native_text(table, source.resolve().name, warnings)
    if output:
        write_text(output, text)
    else:
        click.echo(text, nl=False)

    for line in understood(table, process.columns, source.resolve().name):
        click.echo(line, err=True)
    for note in table.notes:
        click.echo(f"Note: {note}", err=True)
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)
    summary = f"Imported {len(points)} point(s) in {points['panel'].nunique()} panel(s)."
    if table.stated:
        stated = ", ".join(f"{key}: {value:.4g}" for key, value in table.stated.items())
        summary += f" For its `datasets` entry, the source states {stated}"
    click.echo(summary, err=True)
