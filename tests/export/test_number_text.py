"""The quick number formatting, against Python's own."""

import numpy as np

from kperp.export.number_text import rows


def test_rows_are_what_python_would_write():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(5000, 6)) * 10.0 ** rng.integers(-20, 20, (5000, 6))
    decades = 10.0 ** np.arange(-29, 13).reshape(-1, 6)
    edges = [decades, np.nextafter(decades, 0), -0.999996 * decades, 0.999994 * decades]
    values = np.concatenate([values, *edges])
    expected = [" ".join(f"{value:.4e}" for value in row) for row in values]
    assert rows(values).decode().splitlines() == expected


def test_negligible_numbers_are_plain_zeros():
    assert rows(np.array([[0.0, -0.0, 5e-324, -9e-31, 1e-30]])) == b"0 0 0 0 1.0000e-30\n"
