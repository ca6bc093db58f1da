"""A planned table, checked and given the fit's own predictions for its values."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.analysis.predict import Predictor
from kperp.arrays import Array
from kperp.config.datasets import Dataset
from kperp.errors import KperpError
from kperp.inputs import Inputs
from kperp.io import store
from kperp.studies.impact.request import PLANNED, Request
from kperp.theory.measurements import (
    NORM_SOURCE,
    OF_THEORY,
    RELATIVE,
    normalised_panels,
    with_relative_errors,
)
from kperp.theory.points import all_points, read
from kperp.theory.process import Tables
from kperp.theory.theory import Theory, with_theory_nuisances

# No entry of `datasets` can have this name, so the planned points share no error with the fit's.
_NAME = "<planned>"
# A jackknife of a width needs a width of what is left.
_FEWEST_REPLICAS = 3


def check_fit(fit: Fit) -> None:
    """Refuse a fit that has no band to narrow."""
    if len(fit) < _FEWEST_REPLICAS or not fit.config.effective_sampling.data:
        raise KperpError(
            f"{fit.path} has no band that data could narrow: an impact study needs at least "
            f"{_FEWEST_REPLICAS} replicas of fluctuated data"
        )


def planned_points(fit: Fit, dataset: Dataset) -> pd.DataFrame:
    """The rows that a fit would use, each with an `error` or a `relative_error`, and no value."""
    setup = fit.theory.setup
    table, process = read(dataset, setup)
    points = all_points(dataset, fit.config.cuts, setup)
    notes = list(points.attrs["notes"])
    relative = points["source"].map(table.relative_errors).astype(float)
    for source in points["source"][relative.isna() & points["error"].isna()][:1]:
        raise KperpError(
            f"{source}: the planned error is missing; give `error` in the units of the "
            "cross-section, or `relative_error` as a fraction of it"
        )
    for source in points["source"][relative.notna() & points["error"].notna()][:1]:
        raise KperpError(f"{source}: give `error` or `relative_error`, not both")
    process.check_points(points)
    if not (used := points["fitted"]).any():
        raise KperpError(
            f"{dataset.location}: the fit's cuts leave none of the {len(points)} planned points"
        )
    if not used.all():
        notes.append(f"{(~used).sum()} planned point(s) fail the fit's cuts, and do not count")
    if (largest := relative.max()) >= 1:
        notes.append(
            f"a relative_error of {largest:g} is taken as {largest:.0%}; for a percentage, "
            f"write {largest:g}%"
        )
    if points["value"].notna().any():
        notes.append("the table's values are not used: the fit's predictions take their place")
    if not dataset.norm and sum(panel.sum() for panel in normalised_panels(points)) < len(points):
        notes.append("the planned normalisation is taken as exact; give its error with --norm")
    points = points.assign(relative_error=relative, value=np.nan)[used].reset_index(drop=True)
    points.attrs["notes"] = tuple(notes)
    return points


@dataclass(frozen=True)
class Planned:
    """The fitted points followed by the planned ones.

    Attributes:
        inputs: All those points with their theory. The warnings are about the planned ones.
        predictions: What each replica predicts for the planned points: (replicas, points).
    """

    inputs: Inputs
    predictions: Array

    @classmethod
    def of(cls, fit: Fit, dataset: Dataset) -> Self:
        """The planned points take the mean of the replicas' predictions as their values."""
        points = planned_points(fit, dataset)
        relative = points.pop("relative_error")
        predictor = Predictor(fit, points)
        prediction = predictor.prediction(predictor.values(fit))
        value, warnings = prediction.replicas.mean(axis=0), prediction.summary["warnings"]
        for source in points["source"][~(value > 0)][:1]:
            raise KperpError(f"{source}: the fit predicts no positive value here; remove the row")
        if negative := int((prediction.replicas <= 0).any(axis=0).sum()):
            warnings.append(
                f"at {negative} planned point(s) some replicas predict no positive value; those "
                "replicas do not feel those points, so the impact is understated"
            )
        error = points["error"].fillna(relative * value)
        points = points.drop(columns="vetoed").assign(
            dataset=_NAME,
            panel=points["panel"] + fit.theory.points["panel"].max() + 1,
            value=value,
            error=error,
            sigma=np.hypot(error, dataset.syst * value),
        )
        of_members = Theory.of(predictor.theory.points, fit.theory.collinear, fit.theory.settings)
        joined = _joined(fit.theory, with_relative_errors(points), of_members)
        return cls(Inputs(joined, warnings), prediction.replicas)

    @classmethod
    def read(cls, request: Request, fit: Fit) -> Self:
        """What `write` stored."""
        with store.opened(request.require(request.folder / PLANNED)) as file:
            return cls(Inputs.from_group(file, fit.config.theory), file["predictions"][()])

    def write(self, request: Request) -> None:
        """Store it in the study's folder."""
        with store.creating(request.folder / PLANNED, request.described()) as file:
            self.inputs.to_group(file)
            store.put(file, {"predictions": self.predictions})

    @property
    def is_planned(self) -> Array:
        """Which of the points are the planned ones."""
        return (self.inputs.points["dataset"] == _NAME).to_numpy()


def requested_fit(request: Request) -> Fit:
    """The fit of a study, provided that it is still the one that was asked for."""
    if (fit := Fit(request.fit_path)).provenance["stamp"] != request.fit_stamp:
        raise KperpError(f"{fit.path} has changed since the study began; run `kperp impact` again")
    return fit


def _joined(fitted: Theory, points: pd.DataFrame, planned: Theory) -> Theory:
    """The theory of the fitted points and then of `points`, whose tables `planned` holds."""
    frames = fitted.points, points
    # Each frame lacks the other's errors, and the columns of words of another Process.
    blanks = {
        name: 0.0 if name.startswith((RELATIVE, OF_THEORY)) else ""
        for frame in frames
        for name in frame
        if name.startswith((RELATIVE, OF_THEORY, NORM_SOURCE))
    }
    processes = [*fitted.processes, *planned.processes]
    blanks |= {column.name: column.blank for process in processes for column in process.columns}
    present = {name: blank for name, blank in blanks.items() if any(name in f for f in frames)}
    filled = [
        frame.assign(**{name: blank for name, blank in present.items() if name not in frame})
        for frame in frames
    ]
    joined = pd.concat(filled, ignore_index=True)
    joined.attrs.clear()
    parts = [
        (first + rows, Tables(dict(part.set_factors), dict(part.tables.get(process.name, {}))))
        for first, theory in ((0, fitted), (len(fitted.points), planned))
        for process, rows, part in theory.parts()
    ]
    joined = with_theory_nuisances(joined, fitted.setup)
    return Theory.joined(joined, fitted.collinear, fitted.settings, parts)
