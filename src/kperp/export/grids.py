"""Write a finished fit in each of the formats asked for."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.config.export import Format
from kperp.config.run import Config
from kperp.export.accuracy import Probe
from kperp.export.knots import TOLERANCE, Knots, make_knots, most_refinement
from kperp.export.members import members
from kperp.export.metadata import describe
from kperp.export.neopdf_set import write_neopdf
from kperp.export.paths import grid_file
from kperp.export.roughness import roughness
from kperp.export.text_sets import write_lhagrid, write_tmdlib

_log = logging.getLogger(__name__)
_WRITERS = {"neopdf": write_neopdf, "lhagrid": write_lhagrid, "tmdlib": write_tmdlib}
_PROGRESS_EVERY = 100


def export_grids(fit: Fit, config: Config) -> None:
    """`config` gives the place and the `export` keys; all physics comes from the fit."""
    rough = roughness(fit) if most_refinement(fit, config.export) > 1 else None
    for kind in config.export.formats:
        knots, path = make_knots(fit, config.export, kind, rough), grid_file(config, kind)
        entries = describe(fit, config.export, knots)
        # The matrices are too small to gain from threads, and the job has one core.
        with threadpool_limits(1):
            _WRITERS[kind](path, entries, knots, _checked_members(fit, knots, kind, entries))
        shape = f"{len(knots.x)} × {len(knots.transverse)} × {len(knots.Q)}"
        _log.info("%s: %d members on %s knots in x, k and Q", path, len(fit) + 1, shape)


def _checked_members(
    fit: Fit, knots: Knots, kind: Format, entries: dict[str, Any]
) -> Iterator[tuple[int, Array]]:
    """The members. After the last, their accuracy joins `entries`, which writers write last."""
    probe = Probe(fit, knots, kind)
    for index, values in members(fit, knots):
        yield index, values
        if index:
            probe.measure(index, values)
            if index % _PROGRESS_EVERY == 0:
                _log.info("exported %d of %d replicas", index, len(fit))
    errors = np.array(list(probe.errors.values()))
    entries["KperpInterpolationError"] = float(f"{errors.max():.3g}")
    if missed := np.count_nonzero(errors > TOLERANCE[kind]):
        _log.warning(
            f"Warning: between the knots of the {kind} grid, {missed} of {len(fit)} replicas "
            f"differ from the fit by more than {TOLERANCE[kind]:.1%} (at worst {errors.max():.1%})"
            "; raise export.refinement"
        )
