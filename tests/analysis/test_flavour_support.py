"""`fit.supported` with a `pid`."""

from dataclasses import replace

import numpy as np
import pytest

import kperp
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.narrowing import PriorReplicas, narrowed
from kperp.pdf.shifts import ShiftedPdf

X = np.linspace(0.05, 0.75, 15)


def test_a_flavour_is_supported_inside_the_hull_where_it_is_positive_and_narrow(global_fit):
    hull = global_fit.supported(X[:, None], [0.5, 3], 8)
    u, ubar = (global_fit.supported(X[:, None], [0.5, 3], 8, pid=pid) for pid in (2, -2))
    assert u.shape == hull.shape and not ((u | ubar) & ~hull).any()
    assert u.any() and ubar.any()
    values = global_fit.tmd(-2, X[ubar[:, 0]], 0.5, 8)
    assert (values.mean(axis=0) > 2 * values.std(axis=0)).all()


def test_replicas_that_never_saw_data_support_nothing(global_fit):
    prior = PriorReplicas(global_fit)
    where = X, np.full(len(X), 8.0), np.full(len(X), 1.6)
    assert narrowed(global_fit.tmds(), prior.tmds(), 2, *where).any()
    assert not narrowed(prior.tmds(), prior.tmds(), 2, *where).any()


@pytest.mark.parametrize(
    "factors", [[-1, -1, -1, -1], [0.2, 0.6, 1.4, 1.8]], ids=["negative", "wide"]
)
def test_a_flavour_that_is_negative_or_wide_loses_its_support_alone(small_fit, factors):
    table, [name] = small_fit.pdfs.as_table(), small_fit.shifted
    values = table.values.copy()
    values[:, table.pids.index(-2)] *= np.array(factors)[:, None, None]
    pdfs = ShiftedPdf.unshifted(replace(table, values=values), np.arange(4))
    spoilt = Ensemble(small_fit.config, small_fit.theory, small_fit.weights, {name: pdfs})
    where = 0.3, 0.5, 7.5
    assert small_fit.supported(*where, pid=-2) and not spoilt.supported(*where, pid=-2)
    assert spoilt.supported(*where, pid=2) and spoilt.supported(*where)


def test_bad_questions_are_refused(small_fit):
    with pytest.raises(kperp.KperpError, match="no TMD for pid 21"):
        small_fit.supported(0.3, 0.5, 7.5, pid=21)
    with pytest.raises(kperp.KperpError, match="needs replicas"):
        small_fit.part(slice(1)).supported(0.3, 0.5, 7.5, pid=2)
    assert small_fit.supported([np.nan, -1, 2], 0.5, 7.5, pid=2).tolist() == [False] * 3
    assert small_fit.supported([], 0.5, 7.5, pid=2).shape == (0,)
