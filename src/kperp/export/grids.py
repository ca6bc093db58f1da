"""Write a finished fit in each of the formats asked for."""

import logging
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.export.knots import Knots, make_knots
from kperp.export.members import members
from kperp.export.metadata import describe
from kperp.export.neopdf_set import write_neopdf
from kperp.export.paths import grid_file
from kperp.export.text_sets import write_lhagrid, write_tmdlib

_log = logging.getLogger(__name__)
_WRITERS = {"neopdf": write_neopdf, "lhagrid": write_lhagrid, "tmdlib": write_tmdlib}
_PROGRESS_EVERY = 100


def export_grids(fit: Fit, config: Config) -> None:
    """`config` gives the place and the `export` keys; all physics comes from the fit."""
    for kind in config.export.formats:
        knots, path = make_knots(fit, config.export, kind), grid_file(config, kind)
        # The matrices are too small to gain from threads, and the job has one core.
        with threadpool_limits(1):
            _WRITERS[kind](path, describe(fit, config.export, knots), knots, _logged(fit, knots))
        shape = f"{len(knots.x)} × {len(knots.transverse)} × {len(knots.Q)}"
        _log.info("%s: %d members on %s knots in x, k and Q", path, len(fit) + 1, shape)


def _logged(fit: Fit, knots: Knots) -> Iterator[tuple[int, Array]]:
    for index, values in members(fit, knots):
        yield index, values
        if index and index % _PROGRESS_EVERY == 0:
            _log.info("exported %d of %d replicas", index, len(fit))
