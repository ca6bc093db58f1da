"""`kperp predict`."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from kperp.cli.importing import reading_options
from kperp.errors import KperpError

_ONE_BAND = "`low` and `high` give the replica band; the target `budget` adds the wider total band."
_BOTH_BANDS = "`low` and `high` give the replica band, and `total_low` and `total_high` the total."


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

    OUTDIR may also be the fit's tmd.h5 or total.h5. Where TABLE has values and errors, χ² is
    printed too. A file is read as by `kperp import`, and a built-in name takes the fit's errors.
    """
    import numpy as np

    from kperp.analysis.asked_table import asked_dataset
    from kperp.analysis.fit import Fit
    from kperp.config.loading import DEFAULT_FILE, load_config
    from kperp.io.csv_tables import write_csv
    from kperp.io.files import write_json
    from kperp.io.provenance import provenance
    from kperp.theory.setup import import_implementation

    if DEFAULT_FILE.exists():
        # A stored fit never brings in code, but the user's own settings may name its theory.
        with suppress(KperpError):
            import_implementation(load_config())
    fit = Fit(outdir)
    # The networks are three times as quick, and a prediction moves by about a millionth.
    fit.precision = np.float32
    dataset = asked_dataset(fit.config, table, options)
    output = output or fit.outdir / "predictions" / f"{Path(table).stem}.csv"
    scores = _scores_path(output, [fit.path, fit.total_path, *dataset.paths()])
    prediction = fit.predict(table, **options)
    for warning in prediction.summary["warnings"]:
        click.echo(f"Warning: {warning}", err=True)
    write_csv(output, prediction.table)
    described = provenance(fit.provenance["config"], fit.provenance["input_hashes"])
    content = prediction.summary | {"dataset": table} | described
    write_json(scores, content)
    bands = _BOTH_BANDS if fit.has_total else _ONE_BAND
    click.echo("\n".join([*_lines(prediction.summary), bands, f"Wrote {output} and {scores}"]))


def _scores_path(output: Path, sources: list[Path]) -> Path:
    """The JSON file beside `output`, provided that writing the two destroys nothing else."""
    scores = output.with_suffix(".json") if output.name else output
    if output == scores or {output.resolve(), scores.resolve()} & set(map(Path.resolve, sources)):
        raise KperpError(f"--output {output}: name a .csv file other than the table or the fit")
    if scores.exists() and not _holds_scores(scores):
        raise KperpError(
            f"the scores of {output} would replace {scores}, which `kperp predict` did not "
            "write; choose another --output, or move that file"
        )
    return scores


def _holds_scores(path: Path) -> bool:
    """Whether the file is the JSON of an earlier prediction."""
    try:
        content = json.loads(path.read_text("utf-8"))
    except (OSError, ValueError):
        return False
    return isinstance(content, dict) and {"format_version", "outside_support"} <= content.keys()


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
