"""Fits that release 349c2a6 stored open whole, and no change of the code can alter them unseen."""

import json
import shutil

import h5py
import numpy as np
import pytest
from support import RELEASE

import kperp
from kperp.analysis.intervals import band
from kperp.stage2 import network

VALUES = json.loads((RELEASE / "values.json").read_text())
X, K, Q = (np.array(VALUES[name]) for name in ("x", "k", "Q"))


@pytest.fixture(scope="module", params=["paper", "nlo"])
def fit(released, request):
    return kperp.load(released / "results" / request.param)


@pytest.fixture
def copy(released, tmp_path):
    return shutil.copy(released / "results/nlo/tmd.h5", tmp_path)


def test_it_gives_the_values_that_the_release_gave(fit):
    found = {
        "profile": fit.profile(X, K, Q),
        "central_profile": fit.central_profile(X, K, Q),
        "kernel": fit.kernel(K, X, 0.3, Q),
        "sigma_k": fit.sigma_k(X, Q),
        "supported": fit.supported(X, K, Q),
    }
    for name, values in found.items():
        np.testing.assert_allclose(
            values, VALUES[fit.config.preset][name], 1e-9, 1e-15, err_msg=name
        )


def test_only_a_fit_that_shifted_its_pdfs_has_other_tmds(fit):
    same = np.allclose(fit.tmd(-1, X, K, Q), VALUES[fit.config.preset]["tmd"], rtol=1e-9, atol=0)
    assert same == (fit.config.preset == "paper")
    x, k, mass = fit.bands["x"][:, None, None], fit.bands["k"][:, None], fit.bands["Q"]
    for key, values in band(fit.tmd(-1, x, k, mass))._asdict().items():
        np.testing.assert_allclose(fit.bands["tmd"]["dbar"][key], values, 2e-4, 1e-12)


def test_it_opens_whole_and_with_its_own_settings(fit):
    assert fit.config.theory.nuisances == (fit.config.preset == "nlo")
    assert str(fit.config.outdir) == f"results/{fit.config.preset}"
    assert fit.summary == json.loads((fit.outdir / "summary.json").read_text())
    groups = {"replicas": fit.replicas, "stage1": fit.stage1, "bands": fit.bands}

    def compare(name, stored):
        top, *path = name.split("/")
        if not isinstance(stored, h5py.Dataset) or path[:1] == ["tmd"]:
            return
        found = (groups | {"predictions": fit.points}).get(top)
        if found is not None:
            for part in path:
                found = found[part]
            np.testing.assert_array_equal(found, stored[()], err_msg=name)
            compared.append(name)

    compared = []
    with h5py.File(fit.outdir / "tmd.h5") as file:
        file.visititems(compare)
    assert len(compared) > 40


def test_no_fit_names_a_folder(fit, small_fit):
    assert fit.points["source"][0] == small_fit.points["source"][0] == "E288_200.csv:10"
    for path in ("tmd.h5", "inputs.h5", "summary.json"):
        assert str(kperp.resources.DATA).encode() not in (small_fit.outdir / path).read_bytes()


@pytest.mark.parametrize(
    ("name", "changed"),
    [
        ("scaled_x", lambda backend, x: backend.apply("log", x / 0.31) * 2.0),
        ("scaled_mass", lambda backend, Q: backend.apply("log", Q / 8.0) * 1.9),
        ("_WIDTH", 48),
        ("BLOCKS", 3),
    ],
)
def test_another_scaling_or_layer_is_an_error(copy, monkeypatch, name, changed):
    monkeypatch.setattr(network, name, changed)
    with pytest.raises(kperp.KperpError, match=r"cannot evaluate .* open it with kperp 0\.1\.0"):
        kperp.load(copy)


def test_a_network_of_a_later_version_is_refused(copy):
    with h5py.File(copy, "r+") as file:
        file.attrs["network_version"] = 99
    with pytest.raises(kperp.KperpError, match="version 99"):
        kperp.load(copy)


def test_no_default_stands_in_for_a_missing_key(copy):
    with h5py.File(copy, "r+") as file:
        settings = json.loads(file.attrs["config"])
        del settings["stage2"]["quadrature"]["k_max"]
        file.attrs["config"] = json.dumps(settings)
    with pytest.raises(kperp.KperpError, match=r"which stage2\.quadrature\.k_max"):
        kperp.load(copy)
