import copy
from dataclasses import replace

import numpy as np

from kperp.figures.pdfs import pdf_shifts
from kperp.theory.distribution import PDF


def test_even_large_moves_stay_inside_their_axes(small_fit):
    fit = copy.copy(small_fit)
    fit.shifted = {PDF: replace(fit.pdfs, shifts=3 * fit.pdfs.shifts)}
    largest = 0
    for axes in pdf_shifts(fit).figure.axes:
        bands = [path.vertices[:, 1] for band in axes.collections for path in band.get_paths()]
        drawn = np.concatenate([*bands, *(line.get_ydata() for line in axes.lines)])
        low, high = axes.get_ylim()
        assert low < np.nanmin(drawn) and np.nanmax(drawn) < high
        largest = max(largest, np.nanmax(drawn))
    assert largest > 2
