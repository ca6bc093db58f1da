"""The quick number formatting, against Python's own."""

import numpy as np
import yaml

from kperp.export.number_text import NUMBER, rows, shortened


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


def test_shortened_numbers_are_still_numbers_to_yaml():
    values = np.array([0, 1, -1.23456, 12.5, 3e-4, -9.9999e-10, 2e-10, 1e-20, 1e-40])
    text = shortened(f"[{', '.join([NUMBER] * len(values))}]", values)
    assert text.startswith("[0,1.000,-1.235,1.250e+01,3.000e-4,")
    np.testing.assert_allclose(yaml.safe_load(text), values, rtol=5e-4, atol=1e-30)
