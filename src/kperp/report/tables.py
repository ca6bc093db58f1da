"""The report's tables, in the form that studies store theirs: a title, and rows by heading."""

from typing import Any

import yaml

from kperp.analysis.fit import Fit
from kperp.analysis.pdf_moves import largest_moves
from kperp.analysis.verdict import quotes_pdf_error
from kperp.figures.published import map22_chi2, map22_total

Listing = dict[str, Any]
_LARGEST_SHIFTS = 8


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def cell(value: Any) -> str:
    """A value as the page shows it: four digits, a true minus sign, and a dash for none."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = f"{value:.4g}" if isinstance(value, float) else str(value)
    return text.replace("-", "−") if is_number(value) else text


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


def chi2_table(fit: Fit) -> Listing:
    """The χ²/N of each data set and of all, without the columns that no row has a value for."""
    summary, theirs, points = fit.summary, map22_chi2(fit), fit.points
    kinds = points.reindex(columns=["observable"])["observable"]
    free = (kinds == "normalised").groupby(points["dataset"]).all()
    entries = [
        (name, entry, theirs.get(name), "free" if free[name] else Fixed(entry["normalisation"]))
        for name, entry in summary["datasets"].items()
    ]
    rows = [
        {
            "data set": name,
            "fitted points": entry["points"],
            "χ²/N": Fixed(entry["chi2_per_point"]),
            "χ²/N with PDF error": Fixed(entry["chi2_per_point_with_pdf_error"])
            if quotes_pdf_error(fit.provides)
            else None,
            "χ²/N of MAP22": _fixed(map22),
            "points beyond the cut": entry["points_beyond_cut"],
            "χ²/N beyond the cut": _fixed(entry["chi2_per_point_beyond_cut"]),
            "normalisation of the theory": norm,
        }
        for name, entry, map22, norm in [*entries, ("all data", summary, map22_total(fit), None)]
    ]
    used = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    return {
        "title": "χ² of each data set",
        "rows": [{key: row[key] for key in used} for row in rows],
    }


def nuisance_tables(fit: Fit) -> tuple[Listing, Listing]:
    """The largest shifts, and the others. A free normalisation has no σ to be counted in."""
    measured = fit.inputs.measurements
    free = {name for name, is_free in zip(measured.names, measured.free, strict=True) if is_free}
    rows = [
        {"nuisance": name, "shift (σ)": Fixed(shift["shift"]), "error (σ)": Fixed(shift["error"])}
        for name, shift in fit.summary["nuisances"].items()
        if name not in free
    ]
    largest = sorted(rows, key=lambda row: -abs(row["shift (σ)"]))[:_LARGEST_SHIFTS]
    return (
        {"title": "The largest shifts", "rows": largest},
        {"title": "The other shifts", "rows": [row for row in rows if row not in largest]},
    )


def model_table(fit: Fit) -> Listing:
    """The name and the form of each Model."""
    rows = [{"Model": name, "form": model.description} for name, model in fit.models.items()]
    return {"title": "What is learned", "rows": rows}


def parameter_table(fit: Fit) -> Listing:
    """The mean of each named parameter, and its standard deviation over the replicas."""
    rows = [
        {
            "parameter": name,
            "mean": float(values.mean()),
            "standard deviation": float(values.std()) if len(values) > 1 else None,
        }
        for name, values in fit.parameters.items()
    ]
    return {"title": "Parameters, over the replicas", "rows": rows}


def pdf_table(fit: Fit) -> Listing:
    """The largest move of each flavour's PDF that the fitted shifts make."""
    rows = [
        {
            "flavour": row["flavour"],
            "largest move (σ of the set)": Fixed(row["sigmas"]),
            "that move (%)": round(100 * (row["ratio"] - 1)),
            "at x": float(f"{row['x']:.2g}"),
            "and Q (GeV)": row["Q"],
        }
        for row in largest_moves(fit)
    ]
    return {"title": "How far the shifts moved each PDF, at the fitted panels", "rows": rows}


def provenance_tables(fit: Fit) -> list[Listing]:
    """The main settings, the versions of the software, and the hashes of the inputs."""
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
    """Every setting of the fit, as YAML."""
    return yaml.safe_dump(fit.provenance["config"], sort_keys=False, allow_unicode=True)
