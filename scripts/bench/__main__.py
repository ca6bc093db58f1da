"""Benchmarks: `python -m scripts.bench [PART ...]`, on an otherwise idle machine."""

import os
import platform
import tempfile
from pathlib import Path

import click
import pandas as pd

from scripts.bench import evolved, polish, release, scaling

_DEFAULT = ("release", "polish", "recipe", "startup", "points", "evolved")
_LONG = ("release_long", "gather", "ensemble", "evolved_ensemble")


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores"


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_DEFAULT + _LONG))
@click.option("--keep", type=click.Path(path_type=Path), help="Keep the runs in this folder.")
def main(parts: tuple[str, ...], keep: Path | None) -> None:
    """Measure PARTS; by default release, polish, recipe, startup, points and evolved."""
    click.echo(_processor())
    with tempfile.TemporaryDirectory() as scratch:
        # Those that run in this process go last, or its children would count its memory too.
        for part in sorted(parts or _DEFAULT, key=lambda part: part in ("polish", "recipe")):
            folder = (keep or Path(scratch)).absolute() / part
            if folder.exists():
                raise click.ClickException(f"{folder} exists; a benchmark must start from nothing")
            folder.mkdir(parents=True)
            if part == "recipe":
                # Imported late, since the other parts measure processes of their own.
                from scripts.bench.recipe import recipe

                rows = recipe(folder)
            else:
                module = next(
                    own for own in (release, polish, evolved, scaling) if hasattr(own, part)
                )
                rows = getattr(module, part)(folder)
            table = pd.DataFrame(rows).to_string(index=False, float_format="%.4g", na_rep="")
            click.echo(f"\n{part}\n{table}")


main()
