"""Commands for PDF sets."""

from pathlib import Path

import click

from kperp.pdf.locate import SERVER, download_target, find_set, require_set


@click.command("tabulate-pdf")
@click.argument("pdf")
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--wide", is_flag=True, help="All flavours, over the x and Q of an evolved fit.")
def tabulate_pdf(pdf: str, output: Path, wide: bool) -> None:
    """Tabulate the LHAPDF set PDF (a name or folder) into the HDF5 file OUTPUT.

    This is how the embedded tables are made; it always reads the full set.
    """
    from kperp.pdf.sets import tabulate, tabulate_wide, write_table

    table = (tabulate_wide if wide else tabulate)(require_set(pdf))
    write_table(table, output)
    click.echo(f"{table.description}\nWrote {output} ({output.stat().st_size / 1e6:.2f} MB).")


@click.command("fetch-pdf")
@click.argument("name")
@click.option(
    "--server",
    default=SERVER,
    envvar="KPERP_PDF_SERVER",
    show_default=True,
    show_envvar=True,
    help="The URL under which NAME.tar.gz lies.",
)
def fetch_pdf(name: str, server: str) -> None:
    """Download the LHAPDF set NAME into ./pdfsets."""
    from kperp.pdf.download import fetch_set, is_downloaded

    folder = download_target(name).parent
    if is_downloaded(name):
        click.echo(f"{name} is already in {folder}.")
    else:
        click.echo(f"Downloading {name} from {server}")
        click.echo(f"Unpacked into {fetch_set(name, server)}.")
    found = find_set(name)
    if found and found.resolve() != folder.resolve():
        click.echo(f"LHAPDF_DATA_PATH finds {found} first; to use this copy, set `pdf: {folder}`.")
