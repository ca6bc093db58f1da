"""Write a finished fit in each of the formats asked for."""

import logging
from collections.abc import Iterator
from typing import Any

from threadpoolctl import threadpool_limits

from kperp.analysis.fit import Fit
from kperp.config.export import Export, Format
from kperp.config.run import Config
from kperp.export.accuracy import TOLERANCE, Probe
from kperp.export.knots import Box, Knots, first_k, make_box
from kperp.export.members import Member, on_knots
from kperp.export.metadata import describe
from kperp.export.neopdf_set import write_neopdf
from kperp.export.paths import grid_file
from kperp.export.refine import member_knots
from kperp.export.room import Room, gigabytes
from kperp.export.text_sets import write_lhagrid, write_tmdlib

_log = logging.getLogger(__name__)
_WRITERS = {"neopdf": write_neopdf, "lhagrid": write_lhagrid, "tmdlib": write_tmdlib}
_PROGRESS_EVERY = 50


def export_grids(fit: Fit, config: Config) -> None:
    """`config` gives the place and the `export` keys; all physics comes from the fit."""
    settings = config.export
    # The matrices are too small to gain from threads, and the job has one core.
    with threadpool_limits(1):
        smallest_k = first_k(fit)
        boxes = {kind: make_box(fit, settings, kind, smallest_k) for kind in settings.formats}
        room = Room(grid_file(config, "neopdf").parent, len(fit) + 1)
        plans = {kind: _plan(fit, settings, box, kind, room) for kind, box in boxes.items()}
        _log.info("writing about %s", gigabytes(room.disk))
        for kind, plan in plans.items():
            path, entries = grid_file(config, kind), describe(fit, settings, plan[0])
            _WRITERS[kind](path, entries, _checked_members(fit, boxes[kind], kind, plan, entries))
            error = entries["KperpInterpolationError"]
            _log.info("%s: %d members, within %.2f%% of the fit", path, len(plan), 100 * error)


def _plan(fit: Fit, settings: Export, box: Box, kind: Format, room: Room) -> dict[int, Knots]:
    plan = {}
    for member, knots in member_knots(fit, settings, box, kind):
        room.reserve(kind, knots)
        plan[member] = knots
        _progress(f"{kind}: chose the knots of", member, fit)
    return plan


def _checked_members(
    fit: Fit, box: Box, kind: Format, plan: dict[int, Knots], entries: dict[str, Any]
) -> Iterator[Member]:
    """The members. After the last, their accuracy joins `entries`, which writers write last."""
    probe, errors = Probe(fit, box, kind), []
    for index, truth in probe.truth.members():
        member = Member(index, plan[index], on_knots(fit, plan[index]).member(index).values)
        errors.append(probe.error(member, truth))
        yield member
        _progress(f"{kind}: exported", index, fit)
    entries["KperpInterpolationError"] = float(f"{max(errors):.3g}")
    if missed := sum(error > TOLERANCE[kind] for error in errors):
        _log.warning(
            f"Warning: between the knots of the {kind} grid, {missed} of {len(errors)} members "
            f"differ from the fit by more than {TOLERANCE[kind]:.1%} (at worst {max(errors):.1%})"
            "; raise export.refinement or export.density"
        )


def _progress(done: str, member: int, fit: Fit) -> None:
    if member and member % _PROGRESS_EVERY == 0:
        _log.info("%s %d of %d replicas", done, member, len(fit))
