"""The TMDs carry the PDF shifts that the fit made."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from rebuild import worst_miss

import kperp
from kperp.analysis.pdf_moves import largest_moves
from kperp.analysis.predict import predict
from kperp.config.datasets import Dataset
from kperp.pdf.shifts import Directions, ShiftedPdf
from kperp.theory.distribution import PDF


@pytest.fixture
def stored_nlo(released):
    return kperp.load(released / "results" / "nlo")


def test_tmds_reproduce_the_fit_as_those_of_the_plain_members_do_not(stored_nlo, small_fit, shared):
    panels = pd.read_csv(shared / "reference" / "panels.csv")
    assert worst_miss(small_fit, panels) < 0.03
    assert worst_miss(stored_nlo, panels) < 0.03
    plain = kperp.load(stored_nlo.outdir)
    plain.shifted = {PDF: replace(plain.pdfs, shifts=0 * plain.pdfs.shifts)}
    assert worst_miss(plain, panels) > 0.3


def test_an_nlo_prediction_is_that_of_the_replicas_less_their_normalisation(stored_nlo):
    table = predict(stored_nlo, Dataset.model_validate("E605")).table
    points, replicas = stored_nlo.points, stored_nlo.replicas
    own = replicas["cross_section"][:, (points["dataset"] == "E605") & points["fitted"]]
    own *= (replicas["normalisations"][:, 3] / np.exp(0.15 * replicas["shifts"][:, 3]))[:, None]
    table = table[~table["beyond_cut"] & ~table["vetoed"]].sort_values(["Q_low", "qT"])
    np.testing.assert_allclose(table["mean"], own.mean(axis=0), rtol=0.03)


def test_a_replicas_pdf_does_not_depend_on_the_others(small_fit):
    inputs, third = small_fit.inputs, small_fit.part(slice(2, 3))
    third.shifted = {PDF: ShiftedPdf.unshifted(inputs.pdf, third.pdfs.members)}
    of_pdfs = small_fit.replicas["shifts"][2:3, len(inputs.measurements.names) :].astype(float)
    alone = inputs.collinear_nuisances.carried(third, of_pdfs)[PDF]
    np.testing.assert_allclose(alone.shifts[0], small_fit.pdfs.shifts[2], atol=1e-3)


def test_unit_shifts_have_the_spread_of_the_set():
    rng = np.random.default_rng(0)
    values = np.r_[1, rng.lognormal(0, 0.05, 100)]
    moved = Directions(values).moved(np.zeros(4000, int), rng.normal(size=(4000, 100)))
    assert moved.std() == pytest.approx(values[1:].std(), rel=0.05)


def test_the_reported_move_is_that_of_the_tmds_own_pdf(small_fit):
    [row] = [row for row in largest_moves(small_fit) if row["flavour"] == "ubar"]
    members = small_fit.inputs.pdf.xf(-2, row["x"], row["Q"]) / row["x"]
    moved = small_fit.collinear(-2, row["x"], row["Q"]) - members[small_fit.replicas["member"]]
    assert row["ratio"] - 1 == pytest.approx(moved.mean() / members[0])
    assert abs(row["sigmas"]) > 0.3
