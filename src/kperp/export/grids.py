"""Write a finished fit in each of the formats asked for."""

import logging
from collections.abc import Iterator
from typing import Any

from threadpoolctl import threadpool_limits

from kperp.analysis.fit import Fit
from kperp.config.run import Config
from kperp.export.members import Member
from kperp.export.metadata import describe
from kperp.export.neopdf_set import write_neopdf
from kperp.export.paths import grid_file
from kperp.export.room import Room, gigabytes
from kperp.export.schemes import Plan, Scheme, scheme
from kperp.export.subject import Subject
from kperp.export.text_sets import write_lhagrid, write_tmdlib

_log = logging.getLogger(__name__)
_WRITERS = {"neopdf": write_neopdf, "lhagrid": write_lhagrid, "tmdlib": write_tmdlib}
_PROGRESS_EVERY = 50


def export_grids(fit: Fit, config: Config) -> None:
    """Write a set in each format for every hadron of the fit that has grids.

    `config` gives the place and the `export` keys; all physics comes from the fit. The knots of all
    sets are chosen first, so that nothing is written unless there is room for everything.
    """
    settings = config.export
    subjects = [
        Subject(fit, fit.replicas["number"], hadron)
        for hadron, distribution in fit.theory.distributions.items()
        if distribution.has_grids
    ]
    # The matrices are too small to gain from threads, and the job has one core.
    with threadpool_limits(1):
        schemes = [
            scheme(subject, settings, kind) for subject in subjects for kind in settings.formats
        ]
        room = Room(grid_file(config, "neopdf").parent, len(fit) + 1)
        plans = [_plan(chosen, room) for chosen in schemes]
        _log.info("writing about %s", gigabytes(room.disk))
        for chosen, plan in zip(schemes, plans, strict=True):
            path = grid_file(config, chosen.kind, chosen.subject.hadron)
            entries = describe(fit, chosen.subject, settings, plan[0])
            _WRITERS[chosen.kind](path, entries, _members(chosen, plan, entries), chosen.compact)
            _log.info("%s: %d members, %s", path, len(plan), chosen.probe.summary())


def _plan(chosen: Scheme, room: Room) -> Plan:
    """The knots of each member, with room reserved for them."""
    plan = {}
    for member, blocks in chosen.knots():
        room.reserve(chosen.subject, chosen.kind, blocks, chosen.compact)
        plan[member] = blocks
        _progress(chosen, "chose the knots of", member)
    return plan


def _members(chosen: Scheme, plan: Plan, entries: dict[str, Any]) -> Iterator[Member]:
    """The members. After the last, their accuracy joins `entries`, which writers write last."""
    for member in chosen.members(plan):
        yield member
        _progress(chosen, "exported", member.number)
    entries |= chosen.probe.entries()
    if misses := chosen.probe.misses():
        _log.warning(
            f"Warning: between the knots of the {chosen.kind} grid of the {chosen.subject.hadron}, "
            f"{misses}; raise export.refinement or export.density"
        )


def _progress(chosen: Scheme, done: str, member: int) -> None:
    if member and member % _PROGRESS_EVERY == 0:
        subject = chosen.subject
        _log.info(f"{subject.hadron}, {chosen.kind}: {done} {member} of {len(subject)} replicas")
