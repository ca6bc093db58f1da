"""`summary.json` in a few lines, for the end of a run."""

from pathlib import Path
from typing import Any

from kperp.config.physics import TheorySettings
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.features import COLLINS_SOPER, Features
from kperp.run.layout import SUMMARY, TOTAL, product
from kperp.run.stamps import header, names_fit
from kperp.theory.setup import setup

_QUOTED = 3  # flavours whose moves the verdict gives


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


def describe_moves(moves: dict[str, Any]) -> str:
    """A summary's `pdf_moves`, in sentences."""
    quoted = [
        f"{move['flavour']} to {move['ratio']:.2f} at x = {move['x']:.2g}, "
        f"Q = {move['Q']:.3g} GeV ({move['sigmas']:+.1f} σ of the set)"
        for move in moves["largest"][:_QUOTED]
    ]
    moved = (
        f"The fit moves the PDFs. As ratios to {moves['set']}, the largest moves at the fitted "
        f"panels take {'; '.join(quoted)}."
        if quoted
        else f"The χ² shifts the PDFs of {moves['set']}, but the TMDs do not carry those shifts."
    )
    return (
        f"{moved} With the PDFs held at the central member, χ²/N = "
        f"{moves['chi2_per_point_held']:.2f}. That is no refit: all that was learned stays as it "
        "is, and only the other nuisances are profiled again."
    )


def remarks(summary: dict[str, Any]) -> list[str]:
    """What must be quoted with the χ². The summaries of earlier releases hold none of it."""
    moves = summary.get("pdf_moves")
    return [*summary.get("caveats", ()), *([describe_moves(moves)] if moves else ())]


def which_band(outdir: Path, fit_stamp: str) -> str:
    """Whether the fit with this stamp has the total band, which is the one to publish."""
    if names_fit(outdir / TOTAL, fit_stamp):
        return f"Publish the total band: it is in {outdir / TOTAL}, and is `fit.total` in Python"
    return (
        "The band shown is the replica band, which is narrower than the total band to publish; "
        "the target `budget` adds that"
    )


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
            *remarks(summary),
            which_band(outdir, summary.get("stamp", "")),
            f"Results are in {outdir}" + (f"; start with {report}" if reported else ""),
        ]
    )
