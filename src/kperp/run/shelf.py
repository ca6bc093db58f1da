"""What was made from an earlier fit goes to `outdated/`, where it cannot pass for current."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io.files import write_text
from kperp.io.store import DamagedFile
from kperp.run.layout import product
from kperp.run.stamps import belongs, header, shows_fit, stamp
from kperp.run.steps import ALL_STUDIES, STEPS

_log = logging.getLogger(__name__)
SHELF = "outdated"
DERIVED_STEPS = ("central", "tables", "figures", "report", "export", *ALL_STUDIES)
# Holds the stamp of the fit that was gathered last, since Snakemake deletes that fit too early.
_LAST_FIT = ".last-fit"
_GRIDS = ("*.neopdf.lz4", "lhagrid/*/*", "tmdlib/*/*")
_OF_AN_IMPACT_STUDY = ("request.json", "planned.h5", "refits/*.h5", "impact.*", "collins_soper.csv")


def foreign_steps(config: Config) -> list[str]:
    """The steps whose products lie in the run's folder, and are not of the fit of `config`."""
    return [
        step
        for step in DERIVED_STEPS
        if product(config, step).exists() and not _is_of_fit(config, step)
    ]


def shelved_steps(config: Config) -> list[str]:
    """The steps that were made for an earlier fit, and have not been made again."""
    return [
        step
        for step in DERIVED_STEPS
        if not product(config, step).exists()
        and any(config.outdir.glob(f"{SHELF}/*/{STEPS[step].product}"))
    ]


def shelve_earlier_results(config: Config) -> None:
    """Move all that is not of the fit just gathered into a new numbered folder of `outdated/`.

    Files that kperp did not write stay where they are, and so do the fit's own inputs.
    """
    steps, files = foreign_steps(config), set[Path]()
    record, fit_stamp = config.outdir / _LAST_FIT, stamp(config, "gather")
    if not record.exists() or record.read_bytes() != fit_stamp.encode():
        # A step that was interrupted has left files, but no stamp by which to judge them.
        steps += [step for step in ("tables", "figures", "export") if not _is_of_fit(config, step)]
        files.update(_unstamped_files(config))
    files.update(path for step in steps for path in _files(config, step))
    sources = [path for dataset in config.datasets for path in dataset.paths()]
    kept = {path.resolve() for path in (*sources, config.figures.comparison_file)}
    if moving := [path for path in files if path.is_file() and path.resolve() not in kept]:
        shelf = _next_shelf(config.outdir)
        # The stamps go last, so that a move that is interrupted is taken up again.
        stamped = {product(config, step) for step in steps}
        for path in sorted(moving, key=lambda path: path in stamped):
            _move(path, shelf / path.relative_to(config.outdir))
        _log.warning(f"Warning: what was made from an earlier fit has been moved to {shelf}")
    write_text(record, fit_stamp)


def _is_of_fit(config: Config, step: str) -> bool:
    """Some products name their fit, since their stamps also cover the studies that they show."""
    return shows_fit(config, step) or belongs(config, step)


def _files(config: Config, step: str) -> Iterator[Path]:
    """All that a step may have written, whatever its settings were."""
    written, folder = STEPS[step], product(config, step).parent
    for name in (written.product, *written.files, *written.files_requiring):
        yield config.outdir / name
    if step == "export":
        yield from (path for pattern in _GRIDS for path in folder.glob(pattern))
    if step == "figures":
        names, drawn = set(), folder / ".drawn"
        with suppress(OSError, ValueError):
            names.update(drawn.read_text(encoding="utf-8").splitlines())
        with suppress(DamagedFile):
            names.update(header(product(config, step)).get("figures", ()))
        yield from (path for path in folder.glob("*.p[dn][fg]") if path.stem in names)
        yield drawn


def _unstamped_files(config: Config) -> Iterator[Path]:
    """The exported networks, the predictions and the impact studies, which are made on request."""
    yield from config.outdir.glob("export/models/replica_*.keras")
    for request in config.outdir.glob("impact/*/request.json"):
        yield from (path for name in _OF_AN_IMPACT_STUDY for path in request.parent.glob(name))
    for scores in config.outdir.glob("predictions/*.json"):
        with suppress(DamagedFile):
            if "input_hashes" in header(scores):
                yield from (scores.with_suffix(".csv"), scores)


def _next_shelf(outdir: Path) -> Path:
    numbers = [int(path.name) for path in outdir.glob(f"{SHELF}/*") if path.name.isdecimal()]
    return outdir / SHELF / f"{max(numbers, default=0) + 1:03d}"


def _move(path: Path, destination: Path) -> None:
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        # Snakemake may delete a study's file at any time, to make it again.
        with suppress(FileNotFoundError):
            shutil.move(path, destination)
    except OSError as error:
        raise KperpError(f"cannot move {path} to {destination}: {error.strerror}") from None
