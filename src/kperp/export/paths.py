"""Where exported files go. The workflow imports this, so it loads no writer."""

from pathlib import Path

from kperp.config.export import Export, Format
from kperp.config.run import Config
from kperp.features import STAGE_ONE
from kperp.theory.distribution import PROTON
from kperp.theory.setup import provided


def set_name(settings: Export, hadron: str = PROTON, total: bool = False) -> str:
    """The name of a hadron's grids: `export.name` for the proton, and else `<name>_<hadron>`.

    Those of the total band end in `_total`.
    """
    name = settings.name if hadron == PROTON else f"{settings.name}_{hadron}"
    return f"{name}_total" if total else name


def grid_file(config: Config, kind: Format, hadron: str = PROTON, total: bool = False) -> Path:
    """NeoPDF's one file, or the .info file beside a set's members."""
    folder, name = config.outdir / "export", set_name(config.export, hadron, total)
    if kind == "neopdf":
        return folder / f"{name}.neopdf.lz4"
    return folder / kind / name / f"{name}.info"


def declared_grids(config: Config) -> list[Path]:
    """The grids that the workflow declares: the proton's, unless `export.hadrons` leaves it out.

    Only the fit knows which other hadrons it has, so the export's manifest stands for theirs.
    """
    if PROTON not in (config.export.hadrons or [PROTON]):
        return []
    return [grid_file(config, kind) for kind in config.export.formats]


def networks(config: Config) -> tuple[str, ...]:
    """The names of the networks that `kperp export-models` writes for a replica.

    The slope is always listed, so that asking for it of a fit without one gets a clear refusal.
    """
    return ("kernel", "slope") if STAGE_ONE in provided(config) else ("slope",)


def model_file(config: Config, number: int, network: str) -> Path:
    """The .keras file of one network of replica `number`."""
    return config.outdir / "export" / "models" / f"replica_{number:04d}_{network}.keras"
