"""Commands for PDF sets."""

from pathlib import Path

import click


@click.command("tabulate-pdf")
@click.argument("pdf")
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
def tabulate_pdf(pdf: str, output: Path) -> None:
    """Tabulate the LHAPDF set PDF (a name or folder) into the HDF5 file OUTPUT.

    This is how the embedded table is made; it always reads the full set.
    """
    from kperp.pdf.locate import require_set
    from kperp.pdf.sets import tabulate, write_table

    table = tabulate(require_set(pdf))
    write_table(table, output)
    click.echo(f"{table.description}\nWrote {output} ({output.stat().st_size / 1e6:.2f} MB).")
