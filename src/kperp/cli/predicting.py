"""`kperp predict`."""

from pathlib import Path
from typing import Any

import click

from kperp.cli.importing import reading_options
from kperp.errors import KperpError


@click.command()
@click.argument("outdir", type=click.Path(path_type=Path))
@click.argument("table")
@click.option(
    "--output", "-o", type=click.Path(path_type=Path), help="[default: in OUTDIR/predictions]"
)
@click.option(
    "--norm", type=float, help="Relative normalisation uncertainty of the table's values."
)
@click.option("--syst", type=float, help="Relative point-to-point systematic of its values.")
@click.option("--z-over-a", type=float, help="Z/A of the target.  [default: 0.5 for a file]")
@click.option(
    "--corr-by-panel/--corr-across-panels",
    default=None,
    help="Where the table's correlated errors act.  [default: across, for a file]",
)
@reading_options
def predict(outdir: Path, table: str, output: Path | None, **options: Any) -> None:
    """Predict cross-sections for TABLE, a file or a built-in name, from the fit in OUTDIR.

    Where TABLE has values and errors, χ² is printed too. A file is read as by `kperp import`.
    """
    from kperp.analysis.fit import Fit
    from kperp.analysis.predict import predict
    from kperp.config.datasets import BUILT_IN
    from kperp.config.loading import validated
    from kperp.io.csv_tables import write_csv
    from kperp.io.files import write_json
    from kperp.io.provenance import provenance

    entry: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    entry |= {"name": table} if table in BUILT_IN else {"name": "table", "file": table}
    [dataset] = validated({"datasets": [entry]}, "bad options").datasets
    output = output or outdir / "predictions" / f"{Path(table).stem}.csv"
    scores = output.with_suffix(".json")
    sources = {path.resolve() for path in dataset.paths()}
    if output == scores or sources & {output.resolve(), scores.resolve()}:
        raise KperpError(f"--output {output}: name a .csv file other than the table itself")
    fit = Fit(outdir)
    found = predict(fit, dataset)
    for warning in found.summary["warnings"]:
        click.echo(f"Warning: {warning}", err=True)
    write_csv(output, found.table)
    described = provenance(fit.provenance["config"], fit.provenance["input_hashes"])
    content = found.summary | {"dataset": table} | described
    write_json(scores, content)
    click.echo("\n".join(_lines(found.summary)) + f"\nWrote {output} and {scores}")


def _lines(summary: dict[str, Any]) -> list[str]:
    lines = [f"{summary['outside_support']} of {summary['rows']} points lie outside the support."]
    if summary["vetoed"]:
        lines.append(f"{summary['vetoed']} lie in the veto: only the continuum is predicted there.")
    if "chi2_per_point" in summary:
        lines.append(
            f"χ²/N = {summary['chi2_per_point']:.2f} on {summary['points']} points inside the cut, "
            f"with normalisation {summary['normalisation']:.3f}; "
            f"{summary['chi2_per_point_with_band']:.2f} when the fit's own uncertainty is included."
        )
    if "chi2_per_point_beyond_cut" in summary:
        beyond = summary["chi2_per_point_beyond_cut"]
        lines.append(f"χ²/N = {beyond:.2f} on {summary['points_beyond_cut']} beyond the cut.")
    return lines
