"""The table with all flavours, for evolved fits."""

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from neopdf.pdf import PDF
from numpy.testing import assert_allclose, assert_array_equal

from kperp.cli.pdfs import tabulate_pdf
from kperp.errors import KperpError
from kperp.pdf.locate import EMBEDDED_WIDE_TABLE, source_files
from kperp.pdf.sets import load_pdf, load_wide_pdf, read_table, write_table
from kperp.pdf.table import ALL_PIDS, PIDS
from kperp.resources import DEFAULT_SET

ABOVE_TOY = (2.0, 40.0)


def test_the_embedded_table_needs_no_set():
    table = load_wide_pdf(DEFAULT_SET)
    assert (table.members, table.pids, table.masses) == (101, ALL_PIDS, (1.51, 4.92))
    assert (table.x_range, table.Q_range) == ((1e-5, 1), (1.65, 1000))
    assert source_files(DEFAULT_SET, wide=True) == [EMBEDDED_WIDE_TABLE]
    assert EMBEDDED_WIDE_TABLE.stat().st_size < 12e6


def test_both_embedded_tables_hold_the_same_pdfs():
    wide, narrow = load_wide_pdf(DEFAULT_SET), load_pdf(DEFAULT_SET)
    x, Q = np.geomspace(0.01, 0.3, 9)[:, None], [3, 4.5, 8, 20]
    assert wide.digest == narrow.digest
    for pid in (1, 2, 21):
        assert_allclose(wide.xf(pid, x, Q), narrow.xf(pid, x, Q), rtol=1e-3)
    assert_allclose(wide.alpha_s(Q), narrow.alpha_s(Q), rtol=1e-3)


def test_beyond_the_embedded_window_the_set_is_asked_for():
    with pytest.raises(KperpError, match=f"kperp fetch-pdf {DEFAULT_SET}"):
        load_wide_pdf(DEFAULT_SET, x_min=1e-6)


def test_a_set_is_tabulated_with_all_flavours(toy, tmp_path):
    folder = toy.write(tmp_path / "Toy", pids=ALL_PIDS, step=1.5)
    write_table(load_wide_pdf(str(folder), Q_range=ABOVE_TOY), tmp_path / "wide.h5")
    table = read_table(tmp_path / "wide.h5")
    assert (table.pids, table.masses, table.Q_range) == (ALL_PIDS, (1.29, 5.0), ABOVE_TOY)
    Q = np.array([2.5, 4.99, 5.01, 30])
    for pid in ALL_PIDS:
        expected = 1.25 * toy.xf(pid, 0.2, Q) * np.where(Q > 5, 1.5, 1)
        assert_allclose(table.xf(pid, 0.2, Q)[1], expected, rtol=1e-3)


def test_a_set_that_starts_above_mu0_is_refused(toy, tmp_path):
    with pytest.raises(KperpError, match=r"covers 2 ≤ Q .* μ0 = 1\.65 GeV"):
        load_wide_pdf(str(toy.write(tmp_path / "Toy", pids=ALL_PIDS)))


def test_a_set_without_heavy_quarks_is_refused(toy, tmp_path):
    with pytest.raises(KperpError, match="lacks parton -5"):
        load_wide_pdf(str(toy.write(tmp_path / "Toy")), Q_range=ABOVE_TOY)


def test_the_light_table_keeps_its_format(tmp_path):
    write_table(load_pdf(DEFAULT_SET), tmp_path / "light.h5")
    with h5py.File(tmp_path / "light.h5") as file:
        assert file.attrs["pdf_format_version"] == 1
        assert "masses" not in file.attrs
    assert read_table(tmp_path / "light.h5").pids == PIDS


def test_the_command_makes_the_embedded_table(pdfsets, tmp_path):
    result = CliRunner().invoke(tabulate_pdf, ["--wide", str(pdfsets / DEFAULT_SET), "wide.h5"])
    assert result.exit_code == 0, result.output
    fresh, embedded = read_table(tmp_path / "wide.h5"), load_wide_pdf(DEFAULT_SET)
    assert (fresh.digest, fresh.description) == (embedded.digest, embedded.description)
    assert_array_equal(fresh.Q.round(9), embedded.Q.round(9))
    assert_allclose(fresh.values, embedded.values, rtol=2**-15, atol=1e-12)


@pytest.mark.parametrize(("name", "members"), [(DEFAULT_SET, 101), ("CT18NNLO", 201)])
def test_the_table_follows_the_full_set(pdfsets, name, members):
    table = load_wide_pdf(name if name == DEFAULT_SET else str(pdfsets / name))
    full = PDF.mkPDF_lhapdf_file(str(pdfsets / name / f"{name}_0000.dat"))
    x, Q = np.geomspace(1.3e-5, 0.3, 12), np.array([1.65, 2.2, 4.0, 9.0, 91.0, 700.0])
    assert table.members == members
    for pid in ALL_PIDS:
        scales = Q if abs(pid) <= 3 else Q[3:]
        expected = [[full.xfxQ(pid, at, scale) for scale in scales] for at in x]
        # NNPDF4.0's own bottom jitters by 2e-6 from one of its scales to the next at x = 0.3.
        noise = 3e-6 if abs(pid) == 5 else 0
        assert_allclose(table.xf(pid, x[:, None], scales, [0])[0], expected, rtol=1e-3, atol=noise)
