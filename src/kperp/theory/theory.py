"""The theory of some points, whatever their Processes are."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import Cuts, TheorySettings
from kperp.config.training import Quadrature, Stage2, Truth
from kperp.data.columns import Use, names
from kperp.errors import UnfittedHadron
from kperp.features import Features, Part
from kperp.models.model import Model
from kperp.numerics.radial import RadialNodes
from kperp.pdf.table import PdfTable
from kperp.released.attributes import ReleasedTheory
from kperp.theory.description import Description
from kperp.theory.distribution import PDF, PROTON, CollinearSet, Distribution
from kperp.theory.form import Form, JoinedForm
from kperp.theory.measurements import OF_THEORY, normalised_panels
from kperp.theory.points import by_process
from kperp.theory.process import Process, Tables, joined_arrays
from kperp.theory.setup import Setup, setup
from kperp.theory.support import Support

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas


@dataclass(frozen=True, eq=False)
class Theory(ReleasedTheory):
    """Points with the tables of their Processes. A prediction is a factor times a kernel.

    The factor depends on the members of the collinear sets, and the kernel on the Models.

    Attributes:
        points: A row for each point. The column `process` names its Process.
        settings: The `theory` section of the config.
        collinear: The table of each collinear set, by name.
        set_factors: For each of those sets, the factors (members, points) of its members, with
            the other sets at their central members.
        tables: By the name of each Process, the arrays that it tabulated for its own points.
    """

    points: pd.DataFrame
    settings: TheorySettings
    collinear: Mapping[str, PdfTable]
    set_factors: Mapping[str, Array]
    tables: Mapping[str, Mapping[str, Array]]

    @classmethod
    def of(
        cls, points: pd.DataFrame, collinear: Mapping[str, PdfTable], settings: TheorySettings
    ) -> Self:
        """Tabulate these points; it raises a KperpError where a Process cannot predict."""
        for name in collinear_sets(points, setup(settings)).keys() - collinear.keys():
            raise UnfittedHadron(
                f"{points['source'].iloc[0]}: these points need the collinear set {name!r}, "
                "which this fit does not have; it fitted no data of that hadron. Add such data "
                "to `datasets`, and fit again"
            )
        parts = [
            (rows, process.tabulate(points.iloc[rows].reset_index(drop=True), collinear))
            for process, rows in by_process(points, setup(settings))
        ]
        return cls.joined(points, collinear, settings, parts)

    @classmethod
    def joined(
        cls,
        points: pd.DataFrame,
        collinear: Mapping[str, PdfTable],
        settings: TheorySettings,
        parts: Sequence[tuple[Array, Tables]],
    ) -> Self:
        """From the tables of groups of the points, with the positions of each group.

        A group has one Process, and the groups of a Process come in the order of their points.
        """
        factors = {
            name: np.empty((table.members, len(points))) for name, table in collinear.items()
        }
        arrays: dict[str, list[Mapping[str, Array]]] = {}
        for rows, tables in parts:
            central = next(iter(tables.factors.values()))[0]
            for name, of_set in factors.items():
                of_set[:, rows] = tables.factors.get(name, central)
            arrays.setdefault(points["process"].iloc[rows[0]], []).append(tables.arrays)
        value, fitted = points["value"].to_numpy(), points["fitted"].to_numpy()
        for panel in normalised_panels(points):
            # Any size will do, since it is free; this one starts the fit near the data.
            if (used := panel & fitted & (value > 0)).any():
                scale = value[used].sum() / factors[PDF][0, used].sum()
                for of_set in factors.values():
                    of_set[:, panel] *= scale
        of_processes = {name: joined_arrays(groups) for name, groups in arrays.items()}
        return cls(points, settings, collinear, factors, of_processes)

    @property
    def setup(self) -> Setup:
        """The Processes, Distributions and Method that the settings choose."""
        return setup(self.settings)

    @property
    def pdf(self) -> PdfTable:
        """The table of the proton's PDFs."""
        return self.collinear[PDF]

    @property
    def factors(self) -> Array:
        """The factors (members, points) of the proton's PDFs. Row 0 is the central one."""
        return self.set_factors[PDF]

    @property
    def flavours(self) -> dict[int, str]:
        """The names of the proton's partons that have a TMD, by their PDG id."""
        return self.setup.proton.flavours

    @cached_property
    def processes(self) -> list[Process]:
        """Those that have points here."""
        return [process for process, _ in by_process(self.points, self.setup)]

    @cached_property
    def distributions(self) -> dict[str, Distribution]:
        """The proton's and those that the points probe, by the hadron's name."""
        return distributions(self.points, self.setup)

    def columns(self, use: Use) -> list[str]:
        """The names of the points' columns that have this use."""
        declared = [column for process in self.processes for column in process.columns]
        return [name for name in names(declared, use) if name in self.points]

    def models(self, settings: Stage2) -> dict[str, Model]:
        """All that a fit of these points learns, by name."""
        models: dict[str, Model] = {}
        for distribution in self.distributions.values():
            for name, model in distribution.models(settings).items():
                models.setdefault(name, model)
        return models

    def provides(self, settings: Stage2) -> Features:
        """What a fit of these points has."""
        parts: list[Part] = [self.setup.method, *self.processes, *self.distributions.values()]
        parts += self.models(settings).values()
        return frozenset(feature for part in parts for feature in part.provides)

    def at(self, rows: Array) -> Self:
        """The theory of some of the points, given by a mask or by their positions."""
        rows, of_point = np.arange(len(self.points))[rows], self.points["process"].to_numpy()
        tables = {}
        for process, arrays in self.tables.items():
            # The position of each point among those of this Process.
            rank = np.cumsum(of_point == process) - 1
            chosen = rank[rows[of_point[rows] == process]]
            tables[process] = {name: array[chosen] for name, array in arrays.items()}
        points = self.points.iloc[rows].reset_index(drop=True)
        factors = {name: of_set[:, rows] for name, of_set in self.set_factors.items()}
        return replace(self, points=points, set_factors=factors, tables=tables)

    def parts(self) -> Iterator[tuple[Process, Array, Self]]:
        """Each Process, the positions of its points, and the theory of those points alone."""
        for process, rows in by_process(self.points, self.setup):
            yield process, rows, self if len(rows) == len(self.points) else self.at(rows)

    def members(self, chosen: Mapping[str, int]) -> dict[str, PdfTable]:
        """The collinear tables with one member each: the chosen one, or else the central one."""
        return {name: table.member(chosen.get(name, 0)) for name, table in self.collinear.items()}

    def factor(self, members: Mapping[str, int | Array]) -> Array:
        """The factor of each point for a member of each collinear set, by default the central one.

        With a member for each replica, the result has the shape (replicas, points).
        """
        return joint_factor(self.set_factors, members)

    def form(self, nodes: RadialNodes, quadrature: Quadrature | None) -> Form:
        """The kernels as a function of the Models: for training, or else at their most precise."""
        parts = [
            (process.form(part, nodes, quadrature), rows) for process, rows, part in self.parts()
        ]
        forms, rows = zip(*parts, strict=True)
        return forms[0] if len(forms) == 1 else JoinedForm(forms, rows)

    def predict(self, replicas: "Replicas") -> Array:
        """Each replica's predictions from its own TMDs, of shape (replicas, points).

        They carry the fitted nuisances of the theory, but none of the measurements'.
        """
        for hadron in self.distributions:
            replicas.distribution(hadron)  # refuses a hadron of which the fit knows nothing
        predictions = np.empty((len(replicas), len(self.points)))
        for process, rows, part in self.parts():
            predictions[:, rows] = process.predict(part, replicas)
            for name, effect in process.nuisances(part.points).items():
                predictions[:, rows] *= np.exp(np.outer(replicas.nuisances.get(name, 0), effect))
        return predictions

    def true_kernels(self, truth: Truth) -> Array:
        """The kernel of each point in a closure test's truth."""
        kernels = np.empty(len(self.points))
        for process, rows, part in self.parts():
            kernels[rows] = process.true_kernels(part, truth)
        return kernels

    def descriptions(self) -> list[Description]:
        """What the Distributions and then the Processes say of themselves, each once."""
        parts: list[Distribution | Process] = [*self.distributions.values(), *self.processes]
        return list(dict.fromkeys(part.description() for part in parts))

    def warnings(self) -> list[str]:
        """What is suspicious about the points or the collinear sets."""
        return [warning for process, _, part in self.parts() for warning in process.warnings(part)]

    @cached_property
    def probes(self) -> pd.DataFrame:
        """A row for each leg of each point, as `Process.probes` gives it.

        The index is the point's position. `hadron` and `leg` (1 or 2) are added, with the point's
        `dataset`, `panel` and `Q`.
        """
        frames = []
        for process, rows in by_process(self.points, self.setup):
            points = self.points.iloc[rows].reset_index(drop=True)
            legs = zip(process.probes(points), process.legs(points), strict=True)
            for leg, (probed, hadrons) in enumerate(legs, 1):
                probed = probed.assign(hadron=hadrons, leg=leg, **points[["dataset", "panel", "Q"]])
                # A bin's mean may lie below the scale at which its TMDs start.
                probed["Q"] = probed["Q"].clip(lower=probed["Q_low"])
                frames.append(probed.set_axis(rows))
        return pd.concat(frames)

    def probes_of(self, hadron: str = PROTON) -> pd.DataFrame:
        """The rows of `probes` that bear on this hadron's profile."""
        model = self.setup.distribution(hadron).profile_model
        alike = [name for name, other in self.distributions.items() if other.profile_model == model]
        return self.probes[self.probes["hadron"].isin(alike)]

    def support(self, cuts: Cuts, hadron: str = PROTON) -> Support:
        """Where these points constrain a hadron's TMDs."""
        return self.setup.distribution(hadron).support(self.probes_of(hadron), cuts)


def distributions(points: pd.DataFrame, chosen: Setup) -> dict[str, Distribution]:
    """The proton's Distribution and those that the points need, by the hadron's name."""
    hadrons = [PROTON]
    for process, rows in by_process(points, chosen):
        hadrons += process.hadrons(points.iloc[rows])
    return {hadron: chosen.distribution(hadron) for hadron in hadrons}


def collinear_sets(points: pd.DataFrame, chosen: Setup) -> dict[str, CollinearSet]:
    """The collinear sets that the points need, by name. The proton's PDFs come first."""
    needed = distributions(points, chosen).values()
    return {entry.name: entry for hadron in needed for entry in hadron.collinear_sets()}


def joint_factor(set_factors: Mapping[str, Array], members: Mapping[str, int | Array]) -> Array:
    """The proton's factor, times each other set's ratio to its central member."""
    factor = set_factors[PDF][members.get(PDF, 0)]
    for name, of_set in set_factors.items():
        if name != PDF:
            factor = factor * of_set[members.get(name, 0)] / of_set[0]
    return np.asarray(factor)


def with_theory_nuisances(points: pd.DataFrame, chosen: Setup) -> pd.DataFrame:
    """The points with a column for the relative effect of each nuisance of their Processes."""
    effects: dict[str, Array] = {}
    for process, rows in by_process(points, chosen):
        for name, effect in process.nuisances(points.iloc[rows]).items():
            effects.setdefault(OF_THEORY + name, np.zeros(len(points)))[rows] = effect
    points = points.drop(columns=points.columns.intersection(list(effects)))
    return pd.concat([points, pd.DataFrame(effects, index=points.index)], axis=1)
