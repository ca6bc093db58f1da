"""Results that a new fit replaces, or leaves behind."""

from kperp.config.run import Config
from kperp.run.layout import product
from kperp.run.stamps import belongs
from kperp.run.steps import ALL_STUDIES, BUDGET_FIGURE


def shelve_studies(config: Config) -> None:
    """Move the tables and figures of another fit's studies to `outdated/`."""
    for name, study in ALL_STUDIES.items():
        if product(config, name).exists() and not belongs(config, name):
            for file in (*study.files, *(BUDGET_FIGURE if name == "budget" else ())):
                if (path := config.outdir / file).exists():
                    (config.outdir / "outdated").mkdir(exist_ok=True)
                    path.replace(config.outdir / "outdated" / path.name)
