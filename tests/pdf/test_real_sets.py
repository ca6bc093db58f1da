"""NNPDF4.0 and CT18 against LHAPDF's own values, and against their full grids."""

import numpy as np
import pandas as pd
import pytest
from kperp.data.points import load_points
from neopdf.pdf import PDF
from numpy.testing import assert_allclose

from kperp.config.datasets import DEFAULT_DATASETS
from kperp.config.physics import Cuts, Theory
from kperp.pdf.backends import evaluate
from kperp.pdf.info import read_info
from kperp.pdf.sets import load_pdf
from kperp.pdf.table import PIDS
from kperp.resources import DEFAULT_SET
from kperp.theory.convolution.factors import factors

COLUMNS = ["xsbar", "xubar", "xdbar", "xd", "xu", "xs", "xg"]
THEORIES = [Theory(hard_factor=1), Theory(hard_factor=1, target="isospin", mass_bin="integrate")]


class FullSet:
    """A set's own members, read from its grids with no table in between."""

    def __init__(self, folder):
        self.pdfs = [PDF.mkPDF_lhapdf_file(str(path)) for path in sorted(folder.glob("*.dat"))]
        self.members = len(self.pdfs)

    def xf(self, pid, x, Q):
        where = list(zip(x.tolist(), Q.tolist(), strict=True))
        return np.array([[pdf.xfxQ(pid, *point) for point in where] for pdf in self.pdfs])


@pytest.fixture(scope="module")
def reference(shared):
    return dict(list(pd.read_csv(shared / "reference/lhapdf_values.csv").groupby("set")))


@pytest.fixture(scope="module")
def points():
    return load_points(DEFAULT_DATASETS, Cuts()).drop_duplicates("panel")


@pytest.fixture(scope="module")
def ct18(pdfsets):
    return load_pdf(str(pdfsets / "CT18NNLO")), FullSet(pdfsets / "CT18NNLO")


def hessian_error(values):
    """The symmetric Hessian formula, scaled from 90% confidence to 68%."""
    return np.sqrt(np.sum((values[1::2] - values[2::2]) ** 2, axis=0)) / 2 / 1.644854


def test_the_back_end_matches_lhapdf(pdfsets, reference):
    rows = reference["CT18NNLO"]
    values, couplings = evaluate(read_info(pdfsets / "CT18NNLO"), *rows[["x", "Q"]].to_numpy().T)
    each = np.arange(len(rows))
    assert_allclose(values[rows.member, :, each, each], rows[COLUMNS], rtol=1e-8)
    assert_allclose(couplings, rows.alpha_s, rtol=1e-8)


def test_the_embedded_table_matches_lhapdf(reference):
    table, rows = load_pdf(DEFAULT_SET), reference[DEFAULT_SET]
    for pid, column in zip(PIDS, COLUMNS, strict=True):
        values = table.xf(pid, rows.x, rows.Q, members=rows.member).diagonal()
        assert_allclose(values, rows[column], rtol=1e-3)
    assert_allclose(table.alpha_s(rows.Q), rows.alpha_s, rtol=1e-3)


def test_the_embedded_table_is_what_tabulating_gives(pdfsets):
    embedded, fresh = load_pdf(DEFAULT_SET), load_pdf(str(pdfsets / DEFAULT_SET))
    assert (embedded.digest, embedded.description) == (fresh.digest, fresh.description)
    assert_allclose(embedded.values, fresh.values, rtol=2**-15)  # the last bit that is kept


def test_the_embedded_table_gives_G_of_the_full_set(pdfsets, points):
    table, full = load_pdf(DEFAULT_SET), FullSet(pdfsets / DEFAULT_SET)
    for theory in THEORIES:
        assert_allclose(factors(points, table, theory), factors(points, full, theory), rtol=1e-3)


def test_sampled_pdfs_have_the_hessian_spread(ct18):
    table, full = ct18
    x, Q = np.linspace(0.05, 0.7, 14), np.linspace(18, 4, 14)
    for pid in PIDS:
        sampled, exact = table.xf(pid, x, Q), full.xf(pid, x, Q)
        assert_allclose(sampled[1:].std(axis=0), hessian_error(exact), rtol=0.01)


@pytest.mark.parametrize("theory", THEORIES)
def test_sampled_G_has_the_hessian_spread(ct18, points, theory):
    sampled, exact = (factors(points, pdf, theory) for pdf in ct18)
    assert_allclose(sampled[0], exact[0], rtol=1e-3)
    assert_allclose(sampled[1:].std(axis=0), hessian_error(exact), rtol=0.02)
