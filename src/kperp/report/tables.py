"""The report's tables, in the form that studies store theirs: a title, and rows by heading."""

from typing import Any

import yaml

from kperp.analysis.fit import Fit
from kperp.analysis.pdf_moves import largest_moves

Listing = dict[str, Any]


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def cell(value: Any) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}".replace("-", "−")
    return str(value)


def headings(rows: list[dict[str, Any]]) -> dict[str, bool]:
    """Every heading that any row has, and whether its column holds numbers."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: any(is_number(row.get(name)) for row in rows) for name in names}


class Fixed(float):
    """A number shown with a set count of decimals, so that a column lines up."""

    def __format__(self, _: str) -> str:
        return f"{float(self):z.2f}"


def _fixed(value: float | None) -> Fixed | None:
    return None if value is None else Fixed(value)


def chi2_table(summary: dict[str, Any]) -> Listing:
    rows = [
        {
            "data set": name,
            "fitted points": entry["points"],
            "χ²/N": _fixed(entry["chi2_per_point"]),
            "points beyond the cut": entry["points_beyond_cut"],
            "χ²/N beyond the cut": _fixed(entry["chi2_per_point_beyond_cut"]),
            "normalisation of the theory": _fixed(entry.get("normalisation")),
        }
        for name, entry in [*summary["datasets"].items(), ("all data", summary)]
    ]
    return {"title": "χ² of each data set", "rows": rows}


def nuisance_table(summary: dict[str, Any]) -> Listing:
    rows = [
        {"nuisance": name, "shift (σ)": Fixed(own["shift"]), "error (σ)": Fixed(own["error"])}
        for name, own in summary["nuisances"].items()
    ]
    return {"title": "Fitted shifts", "rows": rows}


def pdf_table(fit: Fit) -> Listing:
    rows = [
        {
            "flavour": row["flavour"],
            "largest move (σ of the set)": Fixed(row["sigmas"]),
            "that move (%)": round(100 * row["relative"]),
            "at x": Fixed(row["x"]),
            "and Q (GeV)": row["Q"],
        }
        for row in largest_moves(fit)
    ]
    return {"title": "How far the shifts moved each PDF, at the fitted panels", "rows": rows}


def provenance_tables(fit: Fit) -> list[Listing]:
    config, stored = fit.config, fit.provenance
    run = {
        "preset": config.preset,
        "seed": config.seed,
        "replicas requested": config.replicas,
        "PDF set": f"{fit.inputs.pdf.name}, {fit.inputs.pdf.members} member(s)",
    }
    parts = [
        ("Run", "setting", "value", {key: str(value) for key, value in run.items()}),
        ("Software that made the fit", "package", "version", stored["versions"]),
        ("Inputs", "input", "hash", stored["input_hashes"]),
    ]
    return [
        {"title": title, "rows": [{left: key, right: value} for key, value in values.items()]}
        for title, left, right, values in parts
    ]


def settings_text(fit: Fit) -> str:
    return yaml.safe_dump(fit.provenance["config"], sort_keys=False, allow_unicode=True)
