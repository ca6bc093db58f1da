"""The quick number formatting, against Python's own."""

import numpy as np
import pytest
import yaml

from kperp.export.number_text import Style, rows

FULL = Style(digits=5, short=False, yaml=False)


@pytest.fixture(scope="module")
def values():
    rng = np.random.default_rng(0)
    drawn = rng.normal(size=(1000, 6)) * 10.0 ** rng.integers(-20, 20, (1000, 6))
    decades = 10.0 ** np.arange(-29, 13).reshape(-1, 6)
    edges = [decades, np.nextafter(decades, 0), -0.999996 * decades, 0.999994 * decades]
    return np.concatenate([drawn, *edges])


def test_rows_are_what_python_would_write(values):
    expected = [" ".join(f"{value:.4e}" for value in row) for row in values]
    assert rows(values, FULL).decode().splitlines() == expected


def test_negligible_numbers_are_plain_zeros():
    assert rows(np.array([[0.0, -0.0, 5e-324, -9e-31, 1e-30]]), FULL) == b"0 0 0 0 1.0000e-30\n"


@pytest.mark.parametrize(
    ("for_yaml", "last"), [(True, b"3.000e-4 1.234e+4"), (False, b"3000e-7 1234e1")]
)
def test_short_numbers_keep_four_digits(values, for_yaml, last):
    style = Style(digits=4, short=True, yaml=for_yaml)
    text = rows(np.array([[0, 1, -1.23456, 12.5, 0.0123, -0.5, 3e-4, 12340]]), style)
    assert text == b"0 1.000 -1.235 12.50 .01230 -0.5000 %b\n" % last

    words = rows(values, style).decode().split()
    found = yaml.safe_load(f"[{','.join(words)}]") if for_yaml else list(map(float, words))
    assert found == [float(f"{value:.3e}") for value in values.flat]
