"""Draw every figure of a run, and record their captions for the report."""

import logging
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from kperp.analysis.fit import Fit, current_fit
from kperp.config.run import Config
from kperp.figures import names, style
from kperp.io.files import write_json, write_text
from kperp.io.parallel import side_by_side
from kperp.run.layout import product
from kperp.run.stamps import described, is_current, stamp

_log = logging.getLogger(__name__)
# Snakemake deletes the captions before a rerun, so what was drawn is also listed here.
_DRAWN = ".drawn"


def write_figures(config: Config, threads: int = 1) -> list[str]:
    """Draw each figure whose requirements the run's fit meets, and return their names."""
    fit, folder = current_fit(config), names.figure_folder(config)
    chosen = names.chosen_figures(config, fit.provides)
    of_closure = [name for name, (kind, _) in chosen.items() if kind.section == "closure"]
    if of_closure and not is_current(config, "closure_check"):
        _log.warning(
            "No closure figures: `snakemake` has not run the test with this fit's settings"
        )
        chosen = {name: figure for name, figure in chosen.items() if name not in of_closure}
    # No line of a figure shows the seventh digit, and the networks are three times as quick.
    fit.precision = np.float32
    tasks = [partial(_draw, fit, config, name, *figure) for name, figure in chosen.items()]
    drawn = dict(zip(chosen, side_by_side(tasks, threads), strict=True))
    _remove_earlier(folder, list(drawn))
    of_fit = {"fit": stamp(config, "gather")}
    write_json(
        product(config, "figures"), {"figures": drawn} | described(config, "figures") | of_fit
    )
    return list(drawn)


def _draw(
    fit: Fit, config: Config, name: str, kind: names.FigureKind, arguments: Sequence[Any]
) -> dict[str, str]:
    """Draw and save one figure, and give what the report says of it."""
    module, _, function = kind.drawer.partition(":")
    with style.journal_style():
        plate = getattr(import_module(f"kperp.figures.{module}"), function)(fit, *arguments)
        style.save(plate.figure, names.figure_folder(config), name, config.figures.dpi)
    return {"section": kind.section, "title": plate.title, "caption": plate.caption}


def _remove_earlier(folder: Path, drawn: list[str]) -> None:
    """Figures of an earlier fit that this one does not replace would pass for its own."""
    record = folder / _DRAWN
    earlier = record.read_text(encoding="utf-8").splitlines() if record.exists() else []
    for path in folder.iterdir():
        if path.stem in earlier and path.stem not in drawn and path.suffix[1:] in names.FORMATS:
            path.unlink()
    write_text(record, "\n".join(drawn))
