import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kperp.errors import KperpError
from kperp.pdf.locate import DEFAULT_SET, EMBEDDED_TABLE
from kperp.pdf.sets import load_pdf, read_table
from kperp.pdf.table import PIDS, PdfTable


@pytest.fixture(scope="module")
def table():
    return load_pdf(DEFAULT_SET)


def test_the_embedded_table_is_small_and_credited(table):
    assert EMBEDDED_TABLE.stat().st_size <= 3e6
    assert (table.members, table.x_range, table.Q_range) == (101, (0.01, 1), (3, 20))
    assert "NNPDF Collaboration" in table.description
    assert "2109.02653" in table.description


def test_arguments_broadcast(table):
    x, Q = np.array([[0.1], [0.4]]), np.array([4, 4.92, 13])
    values = table.xf(-1, x, Q)
    assert values.shape == (101, 2, 3)
    assert_allclose(values[:, 1, 2], table.xf(-1, 0.4, 13), rtol=1e-13)
    assert_array_equal(table.xf(-1, x, Q, members=[7, 0, 7]), values[[7, 0, 7]])
    assert table.xf(-1, [], 5).shape == (101, 0)


def test_pdfs_vanish_at_one(table):
    assert not any(table.xf(pid, 1, [3, 8, 20]).any() for pid in PIDS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((4, 0.3, 5), "no parton with id 4"),
        ((2, 0.005, 5), "x = 0.005 is outside"),
        ((2, [0.3, 1.01], 5), "x = 1.01 is outside"),
        ((2, np.nan, 5), "x = nan is outside"),
        ((2, 0.3, 2.9), "Q = 2.9 is outside"),
        ((2, 0.3, 91), "3 ≤ Q ≤ 20"),
        ((2, 0.3, 5, [101]), "members 0 to 100, not 101"),
        ((2, 0.3, 5, [-1]), "not -1"),
    ],
)
def test_nothing_is_extrapolated(table, arguments, message):
    with pytest.raises(KperpError, match=message):
        table.xf(*arguments)


def test_the_basis_gives_the_same_values(table):
    x = np.linspace(0.01, 0.99, 17)
    for pid, coefficients in table.x_coefficients(7.3).items():
        assert_allclose(coefficients @ table.x_basis(x).T, table.xf(pid, x, 7.3), atol=1e-13)


def test_a_stored_table_is_the_same_table(table, tmp_path):
    with h5py.File(tmp_path / "result.h5", "w") as file:
        table.to_group(file.create_group("pdf"))
    with h5py.File(tmp_path / "result.h5") as file:
        copy = PdfTable.from_group(file["pdf"])
    assert repr(copy) == repr(table)
    assert_array_equal(copy.xf(21, 0.3, 6), table.xf(21, 0.3, 6))
    assert copy.alpha_s(6) == table.alpha_s(6)


def test_another_format_is_refused(tmp_path):
    with h5py.File(tmp_path / "table.h5", "w") as file:
        file.attrs["pdf_format_version"] = 99
    with pytest.raises(KperpError, match=r"found 99"):
        read_table(tmp_path / "table.h5")


def test_a_damaged_table_is_refused(tmp_path):
    content = bytearray(EMBEDDED_TABLE.read_bytes())
    content[len(content) // 2] ^= 1
    (tmp_path / "table.h5").write_bytes(content)
    with pytest.raises(KperpError, match=r"table\.h5 is corrupt"):
        read_table(tmp_path / "table.h5")
