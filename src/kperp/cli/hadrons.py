"""Commands that make the built-in tables of the pion and of nuclei."""

from pathlib import Path

import click

_OUTPUT = click.Path(dir_okay=False, path_type=Path)


@click.command("tabulate-pion")
@click.argument("pdf")
@click.argument("output", type=_OUTPUT)
def tabulate_pion(pdf: str, output: Path) -> None:
    """Tabulate the LHAPDF pion set PDF (a name or folder) into the HDF5 file OUTPUT.

    This is how the built-in pion tables are made. A fit reads other sets directly.
    """
    from kperp.pdf import pion
    from kperp.pdf.locate import require_set
    from kperp.pdf.sets import write_table

    table = pion.tabulate_pion(require_set(pdf))
    write_table(table, output)
    click.echo(f"{table.description}\nWrote {output}.")


@click.command("tabulate-ratio")
@click.argument("source", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.argument("output", type=_OUTPUT)
@click.option("--credit", required=True, help="Whose ratio it is; results repeat this.")
def tabulate_ratio(source: Path, output: Path, credit: str) -> None:
    """Store the nuclear ratio R of the CSV file SOURCE as the HDF5 file OUTPUT.

    SOURCE has the columns A, x, mu, sbar, ubar, dbar, d, u, s and g. This is how the built-in
    ratios are made.
    """
    from kperp.pdf.nuclear_sets import read_ratio_file
    from kperp.pdf.sets import write_table

    table = read_ratio_file(source, credit)
    write_table(table, output)
    click.echo(f"{table.description}\nWrote {output}.")
