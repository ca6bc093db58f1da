"""`kperp import`."""

from pathlib import Path
from typing import Any

import click

from kperp.errors import KperpError

_POSITIVE = click.FloatRange(min=0, max=1e6, min_open=True)


@click.command("import")
@click.argument("source", type=click.Path(exists=True, path_type=Path))
@click.option(
    "-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="[default: print it]"
)
@click.option(
    "--format",
    type=click.Choice(["native", "hepdata", "uva", "artemide", "nangaparbat"]),
    help="[default: told from the content]",
)
@click.option(
    "--units", type=click.Choice(["nb", "pb", "fb"]), help="Per GeV²; overrides the file's label."
)
@click.option("--encoding", help="The code page of a file that is not Unicode.")
@click.option(
    "--table",
    "tables",
    type=click.IntRange(min=1),
    multiple=True,
    help="HEPData: a table to read; repeat it for more. [default: all with E d³σ/d³q]",
)
@click.option("--sqrt-s", type=_POSITIVE, help="HEPData: √s in GeV, if the table has no energy.")
@click.option("--mass-width", type=_POSITIVE, help="HEPData: bin width in GeV, for bare centres.")
def import_table(source: Path, output: Path | None, tables: tuple[int, ...], **how: Any) -> None:
    """Convert measurements to the native CSV table.

    SOURCE is a native, UVA or artemide CSV, or a HEPData or NangaParbat YAML file or folder.
    Whatever is converted or left out is reported, and recorded in the table's comments.
    """
    from pydantic import ValidationError

    from kperp.config.datasets import Dataset
    from kperp.config.physics import Cuts
    from kperp.data.checks import data_warnings
    from kperp.data.points import measurements
    from kperp.data.readers.formats import read_table
    from kperp.data.writing import native_text
    from kperp.io.files import write_text

    try:
        dataset = Dataset(name="imported", file=source, tables=tables or None, **how)
    except ValidationError as error:
        first = error.errors()[0]
        raise KperpError(f"{first['loc'][0]}: {first['msg']}") from error
    if output and output.resolve() in [path.resolve() for path in dataset.paths()]:
        raise KperpError(f"{output} is the source; choose another --output")
    table = read_table(dataset)
    points = measurements(table, dataset, Cuts(qT_over_Q=1, veto=None))
    # The table is shared with others, so its comments name files without their folders.
    folder = source if source.is_dir() else source.parent
    points["source"] = [s.removeprefix(f"{folder}/") for s in points["source"]]
    warnings = [warning.removeprefix("imported: ") for warning in data_warnings(points)]
    text = native_text(table, source.resolve().name, warnings)
    if output:
        write_text(output, text)
    else:
        click.echo(text, nl=False)

    for note in table.notes:
        click.echo(f"Note: {note}", err=True)
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)
    summary = f"Imported {len(points)} point(s) in {points['panel'].nunique()} panel(s)."
    if table.stated:
        stated = ", ".join(f"{key}: {value:.4g}" for key, value in table.stated.items())
        summary += f" For its `datasets` entry, the source states {stated}"
    click.echo(summary, err=True)
