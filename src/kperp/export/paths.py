"""Where exported files go. The workflow imports this, so it stays light."""

from pathlib import Path

from kperp.config.export import Format
from kperp.config.run import Config


def grid_file(config: Config, kind: Format) -> Path:
    """NeoPDF's one file, or the .info file beside a set's members."""
    folder, name = config.outdir / "export", config.export.name
    if kind == "neopdf":
        return folder / f"{name}.neopdf.lz4"
    return folder / kind / name / f"{name}.info"


def networks(config: Config) -> tuple[str, ...]:
    """Those that each replica has. An evolved fit has no Stage I, and so no kernel."""
    return ("slope",) if config.evolved else ("kernel", "slope")


def model_file(config: Config, number: int, network: str) -> Path:
    return config.outdir / "export" / "models" / f"replica_{number:04d}_{network}.keras"
