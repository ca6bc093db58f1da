"""The command that makes the built-in tables of fragmentation functions."""

from pathlib import Path

import click


@click.command("tabulate-ff")
@click.argument("pion")
@click.argument("kaon")
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--charged", help="The set of all charged hadrons.")
def tabulate_ff(pion: str, kaon: str, output: Path, charged: str | None) -> None:
    """Tabulate the LHAPDF fragmentation functions PION and KAON into the HDF5 file OUTPUT.

    Each is a name or a folder. This is how the built-in tables are made. A fit reads other sets
    directly.
    """
    from kperp.pdf.fragmentation import tabulate_fragmentation
    from kperp.pdf.locate import require_set
    from kperp.pdf.sets import write_table

    folders = [require_set(name) for name in (pion, kaon, charged) if name]
    table = tabulate_fragmentation(folders, output.stem)
    write_table(table, output)
    click.echo(f"{table.description}\nWrote {output}.")
