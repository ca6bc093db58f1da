"""Fits that release caaeab1 stored open whole, and give the numbers that it gave."""

import json

import h5py
import numpy as np
import pytest
from release.public_calls import PLACES, public_values
from support import RELEASE

import kperp

VALUES = json.loads((RELEASE.with_name("caaeab1") / "values.json").read_text())


@pytest.fixture(scope="module", params=PLACES)
def fit(released_format_2, request):
    return kperp.load(released_format_2 / "results" / request.param)


def test_every_public_call_gives_the_released_values(fit):
    values, released = public_values(fit), VALUES[fit.config.preset]
    assert values.keys() == released.keys()
    for name, expected in released.items():
        np.testing.assert_allclose(values[name], expected, 1e-8, 1e-13, err_msg=name)


def test_every_stored_array_is_there(fit):
    assert fit.summary == json.loads((fit.outdir / "summary.json").read_text())
    groups = {"replicas": fit.replicas, "stage1": fit.stage1, "bands": fit.bands}
    groups["predictions"] = fit.points
    compared = []

    def compare(name, stored):
        top, *path = name.split("/")
        if isinstance(stored, h5py.Dataset) and top in groups:
            opened = groups[top]
            for part in path:
                opened = opened[part]
            np.testing.assert_array_equal(opened, stored[()], err_msg=name)
            compared.append(name)

    with h5py.File(fit.outdir / "tmd.h5") as file:
        file.visititems(compare)
    assert len(compared) > 40
