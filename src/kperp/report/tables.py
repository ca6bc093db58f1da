"""The report's tables, in the form that studies store theirs: a title, and rows by heading."""

from typing import Any

import yaml

from kperp.analysis.fit import Fit
from kperp.analysis.pdf_moves import largest_moves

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


def pdf_tables(fit: Fit) -> list[Listing]:
    """The largest move of each flavour's PDF, by two measures; none if the fit moved no PDF."""
    measures = {"as a ratio to the set": largest_moves(fit, "ratio"), "in σ": largest_moves(fit)}
    return [
        {
            "title": f"How far the shifts moved each PDF: the largest move {measure}",
            "rows": [
                {
                    "flavour": move["flavour"],
                    "ratio to the set": Fixed(move["ratio"]),
                    "move (σ of the set)": Fixed(move["sigmas"]),
                    "at x": float(f"{move['x']:.2g}"),
                    "and Q (GeV)": move["Q"],
                }
                for move in moves
            ],
        }
        for measure, moves in measures.items()
        if moves
    ]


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
