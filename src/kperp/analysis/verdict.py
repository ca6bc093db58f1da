"""`summary.json` in a few lines, for the end of a run."""

from typing import Any

from kperp.config.physics import TheorySettings
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.features import COLLINS_SOPER, Features
from kperp.run.layout import SUMMARY, product
from kperp.run.stamps import header
from kperp.theory.setup import setup


def quotes_pdf_error(provided: Features) -> bool:
    """Whether χ² is also given with part of the PDF error, as MAP22 gives it for evolved TMDs."""
    return COLLINS_SOPER in provided


def describe_chi2(entry: dict[str, Any]) -> str:
    """The χ²/N of a summary, or of one of its data sets, in words."""
    text = f"χ²/N = {entry['chi2_per_point']:.3f} on {entry['points']} fitted points"
    if entry["points_beyond_cut"]:
        beyond = entry["chi2_per_point_beyond_cut"]
        text += f"; {beyond:.2f} on {entry['points_beyond_cut']} beyond the cut"
    return text


def verdict(config: Config, summary: dict[str, Any] | None = None) -> str:
    """The warnings and χ² of the fit in `config.outdir`, whatever settings made it."""
    outdir, report = config.outdir, product(config, "report")
    try:
        summary = summary or header(outdir / SUMMARY)
    except KperpError as error:
        raise KperpError(f"{outdir} holds no finished fit: {error}") from None
    reported = report.exists() and header(report).get("fit") == summary.get("stamp", "")
    as_map = []
    theory = TheorySettings.model_validate(summary["config"]["theory"])
    if quotes_pdf_error(setup(theory).proton.provides):
        widened = summary["chi2_per_point_with_pdf_error"]
        as_map.append(f"With 0.6 of the PDF error added to each point, χ²/N = {widened:.3f}")
    counts = f"{summary['replicas_set_aside']} set aside"
    # The fits of earlier releases did not count these.
    if "replicas_at_step_limit" in summary:
        counts += f", {summary['replicas_at_step_limit']} at the step limit"
    return "\n".join(
        [
            *(f"Warning: {warning}" for warning in summary["warnings"]),
            *(f"  {name}: {describe_chi2(entry)}" for name, entry in summary["datasets"].items()),
            f"{summary['replicas']} replicas ({counts}), "
            f"preset {summary['preset']}: {describe_chi2(summary)}",
            *as_map,
            f"Results are in {outdir}" + (f"; start with {report}" if reported else ""),
        ]
    )
