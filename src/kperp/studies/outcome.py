"""What a study finds, and how it is stored."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import pandas as pd

from kperp.config.run import Config
from kperp.io.csv_tables import write_csv
from kperp.io.files import write_json
from kperp.run.layout import product
from kperp.run.stamps import described
from kperp.studies.registry import required

# For readers; any other key is its own heading.
_HEADINGS = {
    "accuracy": "𝒜[s] (1/GeV)",
    "below_paper_bound": "below 3%",
    "chi2_change": "change of χ²/N",
    "chi2_per_point": "χ²/N",
    "largest_drift": "refit to pseudo-data (σ)",
    "largest_pull": "largest pull (σ)",
    "profile": "s (%)",
    "refit_chi2_per_point": "χ²/N of the refit",
    "relative_accuracy": "𝒜[s]/‖s‖ (%)",
    "sampling_error": "ensemble noise (%)",
    "shift": "shift of s (%)",
    "single_replica": "one replica (%)",
    "spread": "spread of s (%)",
    "stage1_kernel": "S, Stage I (%)",
    "stage2_kernel": "S, Stage II (%)",
    "tmd_u": "f_u (%)",
}


@dataclass(frozen=True)
class StudyTable:
    """One table of a study. `headings` words those keys of its rows that no other study has."""

    title: str
    rows: list[dict[str, Any]]
    headings: dict[str, str] = field(default_factory=dict)

    def readable(self) -> dict[str, Any]:
        """The table with headings in words and its numbers formatted."""
        names = _HEADINGS | self.headings
        rows = [{names.get(key, key): value for key, value in row.items()} for row in self.rows]
        rows = [{name: _shown(value, name) for name, value in row.items()} for row in rows]
        return {"title": self.title, "rows": rows}


def _shown(value: Any, heading: str) -> Any:
    """Rows hold fractions; a heading that ends in (%) shows them as percentages."""
    if not isinstance(value, float):
        return value
    return float(f"{value * (100 if heading.endswith('(%)') else 1):.3g}")


@dataclass(frozen=True)
class Outcome:
    """A study's result, for the terminal, its JSON file and the report."""

    title: str
    description: str
    verdict: list[str]
    tables: dict[str, StudyTable]
    files: dict[str, pd.DataFrame] = field(default_factory=dict)  # for tables/<name>.csv


def evaluate(config: Config, study: str) -> Outcome:
    """Judge the finished runs of a study, and store its tables and its JSON file."""
    module = import_module(f"kperp.studies.{required(config, study).module}")
    outcome: Outcome = getattr(module, study)(config)
    for file, table in outcome.files.items():
        write_csv(config.outdir / "tables" / f"{file}.csv", table)
    content = {
        "title": outcome.title,
        "description": outcome.description,
        "verdict": outcome.verdict,
        "results": {name: table.rows for name, table in outcome.tables.items()},
        "tables": [table.readable() for table in outcome.tables.values()],
        **described(config, study),
    }
    write_json(product(config, study), content)
    return outcome


def describe(outcome: Outcome) -> str:
    """The tables and the verdict as plain text."""
    lines = [outcome.title]
    for table in outcome.tables.values():
        shown = pd.DataFrame(table.readable()["rows"]).fillna("")
        lines += ["", table.title, shown.to_string(index=False)]
    return "\n".join([*lines, "", *outcome.verdict])
