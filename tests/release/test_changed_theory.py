"""A stored fit gives the same TMDs after the theory's code has changed, or says that it cannot."""

import h5py
import numpy as np
import pytest

import kperp
from kperp.theory.resummed import anomalous


def test_a_fit_refuses_code_that_gives_other_tmds(global_fit, monkeypatch):
    true_gamma = anomalous.gamma_F
    monkeypatch.setattr(anomalous, "gamma_F", lambda nf: tuple(1.01 * np.array(true_gamma(nf))))
    fit = kperp.load(global_fit.path)
    for call in (lambda: fit.tmd(2, 0.1, 1, 10), lambda: fit.part(slice(1))):
        with pytest.raises(kperp.KperpError, match=r"miss its stored TMDs .* with kperp \d"):
            call()


def test_weights_and_nuisances_are_stored_by_name(global_fit):
    with h5py.File(global_fit.path) as file:
        assert file.attrs["format_version"] == 3
        assert file["replicas/models/collins_soper"].shape == (len(global_fit), 5)
        assert file["replicas/weights"].shape[1] == global_fit.models["proton"].size
        names = list(file["replicas/shift_names"].asstr())
        assert len(names) == file["replicas/shifts"].shape[1]
    assert names == list(global_fit.summary["nuisances"]) and "norm E605" in names
