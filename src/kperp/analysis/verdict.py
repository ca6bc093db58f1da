"""`summary.json` in a few lines, for the end of a run."""

import json
from pathlib import Path
from typing import Any

from kperp.errors import KperpError
from kperp.run.layout import SUMMARY


def describe_chi2(entry: dict[str, Any]) -> str:
    text = f"χ²/N = {entry['chi2_per_point']:.3f} on {entry['points']} fitted points"
    if entry["points_beyond_cut"]:
        beyond = entry["chi2_per_point_beyond_cut"]
        text += f"; {beyond:.2f} on {entry['points_beyond_cut']} beyond the cut"
    return text


def verdict(outdir: Path) -> str:
    try:
        summary = json.loads((outdir / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise KperpError(f"{outdir} holds no finished fit: {error}") from None
    report = outdir / "report.html"
    return "\n".join(
        [
            *(f"Warning: {warning}" for warning in summary["warnings"]),
            *(f"  {name}: {describe_chi2(entry)}" for name, entry in summary["datasets"].items()),
            f"{summary['replicas']} replicas ({summary['replicas_set_aside']} set aside), "
            f"preset {summary['preset']}: {describe_chi2(summary)}",
            f"Results are in {outdir}" + (f"; start with {report}" if report.exists() else ""),
        ]
    )
