"""What a study finds, and how it is stored."""

import json
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from kperp.config.run import Config
from kperp.io.csv_tables import write_csv
from kperp.io.files import write_text
from kperp.io.provenance import provenance
from kperp.run.layout import study_file
from kperp.run.steps import KEYS, data_hashes


@dataclass(frozen=True)
class Table:
    """`headings` names, for readers, the keys of the rows that they should see."""

    title: str
    headings: dict[str, str]
    rows: list[dict[str, Any]]

    def readable(self) -> dict[str, Any]:
        rows = [
            {heading: _shown(row.get(key), heading) for key, heading in self.headings.items()}
            for row in self.rows
        ]
        return {"title": self.title, "rows": rows}


def _shown(value: Any, heading: str) -> Any:
    """Rows hold fractions; a heading that ends in (%) shows them as percentages."""
    if not isinstance(value, float):
        return value
    return float(f"{value * (100 if heading.endswith('(%)') else 1):.3g}")


@dataclass(frozen=True)
class Outcome:
    title: str
    description: str
    verdict: list[str]
    tables: dict[str, Table]
    files: dict[str, pd.DataFrame] = field(default_factory=dict)  # for tables/<name>.csv


def write_outcome(config: Config, study: str, outcome: Outcome) -> None:
    for name, table in outcome.files.items():
        write_csv(config.outdir / "tables" / f"{name}.csv", table)
    content = {
        "title": outcome.title,
        "description": outcome.description,
        "verdict": outcome.verdict,
        "results": {name: table.rows for name, table in outcome.tables.items()},
        "tables": [table.readable() for table in outcome.tables.values()],
        **provenance(config.dump(*KEYS[study]), data_hashes(config)),
    }
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    write_text(study_file(config, study), text + "\n")


def describe(outcome: Outcome) -> str:
    lines = [outcome.title]
    for table in outcome.tables.values():
        shown = pd.DataFrame(table.readable()["rows"]).fillna("")
        lines += ["", table.title, shown.to_string(index=False)]
    return "\n".join([*lines, "", *outcome.verdict])
