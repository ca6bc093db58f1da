import copy

import pytest
from matplotlib.lines import Line2D


@pytest.fixture
def fit(small_fit):
    """A copy whose attributes a test may replace."""
    return copy.copy(small_fit)


@pytest.fixture
def drawn():
    """The lines of a figure or an axes that carry a given id."""
    return lambda owner, gid: [line for line in owner.findobj(Line2D) if line.get_gid() == gid]


@pytest.fixture
def shaded():
    """Where an axes' shading starts and ends."""

    def span(axes):
        (patch,) = (patch for patch in axes.patches if patch.get_gid() == "extrapolation")
        return patch.get_x(), patch.get_x() + patch.get_width()

    return span
