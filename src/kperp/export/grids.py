"""Write a finished fit in each of the formats asked for."""

import logging
from collections.abc import Iterator
from typing import Any

from threadpoolctl import threadpool_limits

from kperp.analysis.fit import Fit
from kperp.config.export import Format
from kperp.config.run import Config
from kperp.export.members import Member
from kperp.export.metadata import describe
from kperp.export.neopdf_set import write_neopdf
from kperp.export.paths import grid_file
from kperp.export.room import Room, gigabytes
from kperp.export.schemes import Plan, Scheme, scheme
from kperp.export.text_sets import write_lhagrid, write_tmdlib

_log = logging.getLogger(__name__)
_WRITERS = {"neopdf": write_neopdf, "lhagrid": write_lhagrid, "tmdlib": write_tmdlib}
_PROGRESS_EVERY = 50


def export_grids(fit: Fit, config: Config) -> None:
    """`config` gives the place and the `export` keys; all physics comes from the fit."""
    settings = config.export
    # The matrices are too small to gain from threads, and the job has one core.
    with threadpool_limits(1):
        schemes = {kind: scheme(fit, settings, kind) for kind in settings.formats}
        room = Room(grid_file(config, "neopdf").parent, len(fit) + 1, len(fit.theory.flavours))
        plans = {kind: _plan(fit, own, kind, room) for kind, own in schemes.items()}
        _log.info("writing about %s", gigabytes(room.disk))
        for kind, plan in plans.items():
            path, own = grid_file(config, kind), schemes[kind]
            entries = describe(fit, settings, plan[0], own.physics())
            _WRITERS[kind](path, entries, _members(fit, own, kind, plan, entries), own.compact)
            _log.info("%s: %d members, %s", path, len(plan), own.probe.summary())


def _plan(fit: Fit, own: Scheme, kind: Format, room: Room) -> Plan:
    plan = {}
    for member, blocks in own.knots():
        room.reserve(kind, blocks, own.compact)
        plan[member] = blocks
        _progress(f"{kind}: chose the knots of", member, fit)
    return plan


def _members(
    fit: Fit, own: Scheme, kind: Format, plan: Plan, entries: dict[str, Any]
) -> Iterator[Member]:
    """The members. After the last, their accuracy joins `entries`, which writers write last."""
    for member in own.members(plan):
        yield member
        _progress(f"{kind}: exported", member.number, fit)
    entries |= own.probe.entries()
    if misses := own.probe.misses():
        _log.warning(
            f"Warning: between the knots of the {kind} grid, {misses}"
            "; raise export.refinement or export.density"
        )


def _progress(done: str, member: int, fit: Fit) -> None:
    if member and member % _PROGRESS_EVERY == 0:
        _log.info("%s %d of %d replicas", done, member, len(fit))
