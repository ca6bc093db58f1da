"""Everything that a fit takes from the data and the PDFs, checked and stored once."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import h5py
import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import Theory
from kperp.config.run import Config
from kperp.data.checks import data_warnings
from kperp.data.points import load_points
from kperp.errors import KperpError
from kperp.io import store
from kperp.io.files import hash_values
from kperp.io.provenance import provenance
from kperp.pdf.sets import Q_RANGE, X_MIN, load_pdf
from kperp.pdf.shifts import ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.run.layout import inputs_file
from kperp.run.steps import DATA_KEYS, data_hashes
from kperp.theory.checks import check_theory
from kperp.theory.factors import factors
from kperp.theory.nuisances import Nuisances, nuisances
from kperp.theory.pdf_shifts import pdf_shifts

# What a fitted point is. Derived columns are left out: they may differ in the last digit
# between machines.
_DEFINING = ["dataset", "qT", "Q_low", "Q_high", "sqrt_s", "y", "xF_low", "xF_high", "fixed_xF"]
_DEFINING += ["value", "sigma", "norm", "z_over_a"]


@dataclass(frozen=True, eq=False)
class Inputs:
    points: pd.DataFrame
    factors: Array  # H·G, (PDF members, points)
    pdf: PdfTable
    theory: Theory
    warnings: list[str]

    @cached_property
    def fitted(self) -> Array:
        return self.points["fitted"].to_numpy()

    @cached_property
    def fitted_points(self) -> pd.DataFrame:
        return self.points[self.fitted].reset_index(drop=True)

    @cached_property
    def nuisances(self) -> Nuisances:
        return nuisances(self.points, self.factors, self.theory.pdf_eigenvectors)

    @property
    def training_basis(self) -> Array:
        """The nuisance basis at the points, with no columns if training profiles none."""
        return self.nuisances.basis[:, : None if self.theory.nuisances else 0]

    @cached_property
    def hashes(self) -> dict[str, str]:
        """Of all that can steer a fit, which excludes the points beyond the cut."""
        table = self.fitted_points[_DEFINING].to_csv(float_format="%.9g", lineterminator="\n")
        return {
            "fitted_points": hash_values(table),
            "pdf": self.pdf.digest,
            "theory": hash_values(self.theory.model_dump(mode="json")),
        }

    def fitted_pdfs(self, members: Array, shifts: Array) -> ShiftedPdf:
        """The PDFs that give each replica's G, from its member and the η that it fitted."""
        moves = np.zeros((len(members), self.pdf.members - 1))
        if self.theory.nuisances and (own := self.nuisances.of_pdf):
            wanted = self.factors[members] / self.factors[0]
            wanted *= np.exp(shifts[:, own] @ self.nuisances.basis[:, own].T)
            moves = pdf_shifts(
                self.fitted_points, self.pdf, self.theory, members, wanted[:, self.fitted]
            )
        return ShiftedPdf(self.pdf, members, moves)

    def without_folders(self) -> Self:
        """Results get published, so they name the tables but not where those lay."""
        folder, slash, name = self.points["source"].str.rpartition("/").to_numpy().T
        places = sorted(set(folder + slash) - {"", "/"}, key=len, reverse=True)
        pattern = "|".join(map(re.escape, places))
        warnings = [re.sub(pattern, "", warning) for warning in self.warnings]
        return replace(self, points=self.points.assign(source=name), warnings=warnings)

    def to_group(self, group: h5py.Group) -> None:
        columns = {name: column.to_numpy() for name, column in self.points.items()}
        store.put(group, {"points": columns, "factors": self.factors})
        store.put(group, {"columns": list(columns), "warnings": "\n".join(self.warnings)})
        self.pdf.to_group(group.create_group("pdf"))

    @classmethod
    def from_group(cls, group: h5py.Group, theory: Theory) -> Self:
        points = pd.DataFrame(store.get(group["points"]))[list(group["columns"].asstr())]
        warnings = group["warnings"].asstr()[()].splitlines()
        return cls(
            points, group["factors"][()], PdfTable.from_group(group["pdf"]), theory, warnings
        )


def kinematics(points: pd.DataFrame) -> tuple[Array, Array, Array, Array]:
    qT, x1, x2, Q = points[["qT", "x1", "x2", "Q"]].to_numpy(float).T
    return qT, x1, x2, Q


def build_inputs(config: Config) -> Inputs:
    """Read and check the data and the PDFs; raises on anything that cannot be fitted."""
    points = load_points(config.datasets, config.cuts)
    warnings = data_warnings(points)
    scales = [*Q_RANGE, points["Q_low"].min(), points["Q_high"].max()]
    smallest_x = (points[["x1", "x2"]].min(axis=1) * points["Q_low"] / points["Q"]).min()
    pdf = load_pdf(config.pdf, (min(scales), max(scales)), min(X_MIN, 0.8 * smallest_x))
    warnings += check_theory(points, pdf, config.theory)
    return Inputs(points, factors(points, pdf, config.theory), pdf, config.theory, warnings)


def check_sampling(config: Config, inputs: Inputs) -> None:
    if inputs.pdf.members == 1 and config.effective_sampling.pdf:
        raise KperpError(
            f"pdf: {inputs.pdf.name} holds only member 0, so the bands would lack the PDF "
            "uncertainty. Install the whole set, or choose `sampling: {pdf: false}` for bands "
            "without it, or `fluctuate: false` for a fit of the data as given"
        )


def write_inputs(config: Config, inputs: Inputs) -> None:
    hashes = {**data_hashes(config), **inputs.hashes}
    with store.creating(inputs_file(config), provenance(config.dump(*DATA_KEYS), hashes)) as file:
        inputs.without_folders().to_group(file)


def read_inputs(config: Config) -> Inputs:
    """The stored inputs, provided that they are those of `config`."""
    path = inputs_file(config)
    try:
        with store.opened(path) as file:
            stored: dict[str, Any] = store.attributes(file)
            inputs = Inputs.from_group(file, config.theory)
    except store.DamagedFile as error:
        raise KperpError(f"{error}; `kperp prepare` makes it") from None
    same_files = data_hashes(config).items() <= stored["input_hashes"].items()
    if stored["config"] != config.dump(*DATA_KEYS) or not same_files:
        raise KperpError(f"{path} was made from other data or settings; run `kperp prepare`")
    return inputs
