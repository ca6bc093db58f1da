"""Everything that a fit takes from the data and the PDFs, checked and stored once."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import h5py
import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.datasets import BUILT_IN
from kperp.config.physics import TheorySettings
from kperp.config.run import Config, overridden
from kperp.data.checks import data_warnings
from kperp.data.points import EVOLVED_ONLY, load_points
from kperp.errors import KperpError
from kperp.io import store
from kperp.io.files import hash_values
from kperp.pdf.shifts import ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.run.layout import product, varied_fit
from kperp.run.stamps import described, require
from kperp.theory.convolution.theory import ConvolutionTheory
from kperp.theory.interface import THEORIES, Theory
from kperp.theory.measurements import RELATIVE, Measurements, with_relative_errors
from kperp.theory.nuisances import PdfNuisances
from kperp.theory.resummed.stored import resummed_theory
from kperp.theory.resummed.theory import ResummedTheory
from kperp.theory.targets import target_warnings

# What a fitted point is. Derived columns are left out: they may differ in the last digit
# between machines.
_DEFINING = ["dataset", "qT", "Q_low", "Q_high", "sqrt_s", "y", "xF_low", "xF_high", "fixed_xF"]
_DEFINING += ["value", "sigma", "norm", "z_over_a", *EVOLVED_ONLY]


def theory_class(settings: TheorySettings) -> type[Theory]:
    """The theory that the settings choose."""
    if settings.implementation not in (None, *THEORIES):
        raise KperpError(
            f"theory.implementation: {settings.implementation!r} is not one of "
            f"{', '.join(THEORIES)}; import the module that defines it first"
        )
    built_in = ResummedTheory if settings.order else ConvolutionTheory
    return THEORIES.get(settings.implementation or "", built_in)


@dataclass(frozen=True, eq=False)
class Inputs:
    """The points with their theory, their measurements and the nuisances of both."""

    theory: Theory
    warnings: list[str]

    points = property(lambda self: self.theory.points)
    pdf = property(lambda self: self.theory.pdf)
    factors = property(lambda self: self.theory.factors)
    fitted = property(lambda self: self.points["fitted"].to_numpy())
    fitted_points = property(lambda self: self.fitted_theory.points)

    @cached_property
    def fitted_theory(self) -> Theory:
        """The theory of the fitted points alone."""
        return self.theory.at(self.fitted)

    @cached_property
    def measurements(self) -> Measurements:
        """Of all the points."""
        return Measurements.of(self.points)

    @cached_property
    def pdf_nuisances(self) -> PdfNuisances:
        """They follow the measurements' in every list of nuisances."""
        return PdfNuisances(self.fitted_theory)

    @cached_property
    def training_basis(self) -> Array:
        """B of all nuisances at the points, with no columns if training profiles none."""
        basis = self.measurements.basis(self.pdf_nuisances.basis(self.factors))
        return basis[:, : None if self.theory.settings.nuisances else 0]

    @cached_property
    def hashes(self) -> dict[str, str]:
        """Of all that can steer a fit, which excludes the points beyond the cut."""
        points = self.fitted_points
        columns = [name for name in _DEFINING if name in points]
        columns += [name for name in points if name.startswith(RELATIVE) and points[name].any()]
        table = points[columns].to_csv(float_format="%.9g", lineterminator="\n")
        return {
            "fitted_points": hash_values(table),
            "pdf": self.pdf.digest,
            "theory": hash_values(self.theory.settings.model_dump(mode="json", exclude_none=True)),
        }

    def fitted_pdfs(self, members: Array, shifts: Array, replicas: Any = None) -> ShiftedPdf:
        """Each replica's PDFs, from its member, the η that it fitted, and its Ensemble."""
        of_pdf = shifts[:, len(self.measurements.names) :]
        return self.pdf_nuisances.pdfs(members, np.asarray(of_pdf, float), replicas)

    def without_folders(self) -> Self:
        """Results get published, so they name the tables but not where those lay."""
        folder, slash, name = self.points["source"].str.rpartition("/").to_numpy().T
        places = sorted(set(folder + slash) - {"", "/"}, key=len, reverse=True)
        warnings = [re.sub("|".join(map(re.escape, places)), "", text) for text in self.warnings]
        return type(self)(replace(self.theory, points=self.points.assign(source=name)), warnings)

    def to_group(self, group: h5py.Group) -> None:
        """Write the inputs, without their folders, into an HDF5 group."""
        public = self.without_folders()
        columns = {name: column.to_numpy() for name, column in public.points.items()}
        store.put(group, {"points": columns, "factors": self.factors, "tables": self.theory.tables})
        store.put(group, {"columns": list(columns), "warnings": "\n".join(public.warnings)})
        self.pdf.to_group(group.create_group("pdf"))

    @classmethod
    def from_group(cls, group: h5py.Group, settings: TheorySettings) -> Self:
        """Read what `to_group` wrote."""
        points = pd.DataFrame(store.get(group["points"]))[list(group["columns"].asstr())]
        pdf, factors = PdfTable.from_group(group["pdf"]), group["factors"][()]
        tables = store.get(group["tables"]) if "tables" in group else {}
        theory = theory_class(settings)(points, pdf, settings, factors, tables)
        return cls(theory, group["warnings"].asstr()[()].splitlines())


def build_inputs(config: Config) -> Inputs:
    """Read and check the data and the PDFs; raises on anything that cannot be fitted."""
    kind, points = (
        theory_class(config.theory),
        load_points(config.datasets, config.cuts, config.evolved),
    )
    warnings = ([] if varied_fit(config) else overridden(config)) + data_warnings(points)
    warnings += target_warnings(_with_chosen_targets(points, config), config.theory)
    points = with_relative_errors(points)
    if kind is ResummedTheory:
        theory: Theory = resummed_theory(config, points)
    else:
        theory = kind.of(points, kind.load_pdf(config.pdf, points, config.theory), config.theory)
    return Inputs(theory, warnings + theory.warnings())


def _with_chosen_targets(points: pd.DataFrame, config: Config) -> pd.DataFrame:
    """The points whose target the user gave. How a preset treats its own is part of its method."""
    chosen = [
        dataset.name
        for dataset in config.datasets
        if dataset.z_over_a != BUILT_IN.get(dataset.name, {}).get("z_over_a")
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
