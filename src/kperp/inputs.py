"""Everything that a fit takes from the data and the collinear sets, checked and stored once."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import h5py
import pandas as pd

from kperp.arrays import Array
from kperp.config.datasets import BUILT_IN
from kperp.config.physics import TheorySettings
from kperp.config.run import Config, overridden
from kperp.data.columns import Use
from kperp.features import COLLINS_SOPER
from kperp.io import store
from kperp.io.files import hash_values
from kperp.pdf.suitability import set_warnings
from kperp.pdf.table import PdfTable
from kperp.run.layout import product, varied_fit
from kperp.run.stamps import described, require
from kperp.theory.by_name import COLLINEAR, FACTORS
from kperp.theory.distribution import PROTON
from kperp.theory.measurements import NORM_SOURCE, RELATIVE, Measurements, with_relative_errors
from kperp.theory.nuisances import CollinearNuisances
from kperp.theory.points import by_process, fitted_and_test_points, point_warnings
from kperp.theory.setup import setup
from kperp.theory.stored import build_theory, process_before_format_3
from kperp.theory.theory import Theory, with_theory_nuisances

# Released replicas were stamped with these columns first, and their Stage I is still current.
_HASHED_FIRST = {"dataset", "qT", "Q_low", "Q_high", "sqrt_s", "y", "xF_low", "xF_high"}


@dataclass(frozen=True, eq=False)
class Inputs:
    """The points with their theory, their measurements and the nuisances of both."""

    theory: Theory
    warnings: list[str]

    @property
    def points(self) -> pd.DataFrame:
        """A row for each point, fitted or not."""
        return self.theory.points

    @property
    def pdf(self) -> PdfTable:
        """The table of the proton's PDFs."""
        return self.theory.pdf

    @property
    def factors(self) -> Array:
        """The factor on each point's kernel for each member of the PDFs: (members, points)."""
        return self.theory.factors

    @property
    def fitted(self) -> Array:
        """Which points are fitted."""
        return self.points["fitted"].to_numpy()

    @property
    def fitted_points(self) -> pd.DataFrame:
        """A row for each fitted point."""
        return self.fitted_theory.points

    @cached_property
    def fitted_theory(self) -> Theory:
        """The theory of the fitted points alone."""
        return self.theory.at(self.fitted)

    @cached_property
    def measurements(self) -> Measurements:
        """The values, errors and correlated shifts of all the points."""
        return Measurements.of(self.points)

    @cached_property
    def collinear_nuisances(self) -> CollinearNuisances:
        """The nuisances of the collinear sets. They follow the measurements' in every list."""
        return CollinearNuisances(self.fitted_theory)

    @property
    def nuisance_names(self) -> list[str]:
        """The names of all nuisances, in the order of every array over them."""
        return self.measurements.names + self.collinear_nuisances.names

    @cached_property
    def collinear_basis(self) -> Array:
        """B of the collinear sets' nuisances at all the points: (points, nuisances)."""
        return self.collinear_nuisances.basis(self.theory)

    @cached_property
    def training_basis(self) -> Array:
        """B of all nuisances at the points, with no columns if training profiles none."""
        basis = self.measurements.basis(self.collinear_basis)
        return basis[:, : None if self.theory.settings.nuisances else 0]

    @cached_property
    def hashes(self) -> dict[str, str]:
        """The hashes of all that can steer a fit, which excludes the points beyond the cut."""
        points, theory = self.fitted_points, self.theory
        columns = sorted(theory.columns(Use.FIT), key=lambda name: name not in _HASHED_FIRST)
        sources = [name for name in points if name.startswith((RELATIVE, NORM_SOURCE))]
        columns += [name for name in sources if points[name].any()]
        table = points[columns].to_csv(float_format="%.9g", lineterminator="\n")
        return {
            "fitted_points": hash_values(table),
            **{COLLINEAR.path(name): table.digest for name, table in theory.collinear.items()},
            "theory": hash_values(theory.settings.model_dump(mode="json", exclude_none=True)),
        }

    def without_folders(self) -> Self:
        """Results get published, so they name the tables but not where those lay."""
        folder, slash, name = self.points["source"].str.rpartition("/").to_numpy().T
        places = sorted(set(folder + slash) - {"", "/"}, key=len, reverse=True)
        warnings = [re.sub("|".join(map(re.escape, places)), "", text) for text in self.warnings]
        return type(self)(replace(self.theory, points=self.points.assign(source=name)), warnings)

    def to_group(self, group: h5py.Group) -> None:
        """Write the inputs, without their folders, into an HDF5 group."""
        public, theory = self.without_folders(), self.theory
        columns = {name: column.to_numpy() for name, column in public.points.items()}
        store.put(group, {"points": columns, "tables": theory.tables})
        store.put(group, FACTORS.stored(theory.set_factors))
        store.put(group, {"columns": list(columns), "warnings": "\n".join(public.warnings)})
        for name, table in theory.collinear.items():
            table.to_group(group.create_group(COLLINEAR.path(name)))

    @classmethod
    def from_group(cls, group: h5py.Group, settings: TheorySettings) -> Self:
        """Read what `to_group` wrote, in this format or in an earlier one."""
        points = pd.DataFrame(store.get(group["points"]))[list(group["columns"].asstr())]
        tables = store.get(group["tables"]) if "tables" in group else {}
        if "process" not in points:
            process = process_before_format_3(settings)
            points, tables = points.assign(process=process), {process: tables}
        collinear = {name: PdfTable.from_group(of) for name, of in COLLINEAR.read(group).items()}
        factors = {name: of_set[()] for name, of_set in FACTORS.read(group).items()}
        theory = Theory(points, settings, collinear, factors, tables)
        return cls(theory, group["warnings"].asstr()[()].splitlines())


def build_inputs(config: Config) -> Inputs:
    """Read and check the data and the collinear sets; it raises on what cannot be fitted."""
    chosen = setup(config.theory)
    points = fitted_and_test_points(config.datasets, config.cuts, chosen)
    warnings = ([] if varied_fit(config) else overridden(config)) + point_warnings(points, chosen)
    of_the_user = _with_chosen_targets(points, config)
    for process, rows in by_process(of_the_user, chosen):
        warnings += process.ignored(of_the_user.iloc[rows])
    theory = build_theory(config, with_theory_nuisances(with_relative_errors(points), chosen))
    return Inputs(theory, warnings + _pdf_warnings(config, theory) + theory.warnings())


def _pdf_warnings(config: Config, theory: Theory) -> list[str]:
    """What speaks against the proton's PDF set at the order of this theory."""
    proton = theory.distributions[PROTON]
    order = proton.conventions(theory, config.stage2).order
    # The evolution needs α_s even where the coefficients have no loop.
    return set_warnings(config.pdf, order, order > 0 or COLLINS_SOPER in proton.provides)


def _with_chosen_targets(points: pd.DataFrame, config: Config) -> pd.DataFrame:
    """The points whose target the user gave. How a preset treats its own is part of its method."""
    chosen = [
        dataset.name
        for dataset in config.datasets
        if dataset.target or dataset.z_over_a != BUILT_IN.get(dataset.name, {}).get("z_over_a")
    ]
    return points[points["dataset"].isin(chosen)]


def write_inputs(config: Config, inputs: Inputs) -> None:
    """Store the inputs as `inputs.h5`."""
    attributes = described(config, "prepare", **inputs.hashes)
    with store.creating(product(config, "prepare"), attributes) as file:
        inputs.to_group(file)


def read_inputs(config: Config) -> Inputs:
    """The stored inputs, provided that they are those of `config`."""
    with store.opened(require(config, "prepare")) as file:
        return Inputs.from_group(file, config.theory)
