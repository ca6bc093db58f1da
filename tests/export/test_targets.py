"""The `export` target, and a replica's models by file name."""

import numpy as np
import pytest
from support import kperp, snakemake, write_config

from kperp.io import store
from kperp.networks.numpy_backend import NumpyBackend
from kperp.stage1.network import kernel_layers, symmetric_kernel


@pytest.mark.slow
def test_export_reruns_only_when_its_settings_change(workdir):
    settings = {"formats": ["tmdlib"], "density": 0.25, "refinement": 1}
    write_config(workdir, replicas=4, export=settings)
    assert "rule train:" not in snakemake(workdir, "export")
    export = workdir / "results" / "paper" / "export"
    assert [path.name for path in export.glob("[!.]*")] == ["tmdlib"]
    assert "Nothing to be done" in snakemake(workdir, "-n", "export")
    write_config(workdir, replicas=4, export=settings | {"authors": "O'Neill {et al.} $HOME"})
    assert "rule gather:" not in snakemake(workdir, "export")
    assert "O'Neill {et al.} $HOME" in (export / "tmdlib" / "kperp" / "kperp.info").read_text()


def test_models_are_those_of_the_replica(workdir, small_fit):
    import keras

    snakemake(workdir, "results/paper/export/models/replica_0003_slope.keras")
    outdir = workdir / "results" / "paper"
    kernel, slope = (
        keras.saving.load_model(outdir / "export" / "models" / f"replica_0003_{name}.keras")
        for name in ("kernel", "slope")
    )

    k = np.linspace(0, 1.5, 301)
    slopes = np.ravel(slope(np.stack(np.broadcast_arrays(0.3, k, 8.0), axis=1)))
    centre, edge = small_fit.profile(0.3, k[[0, -1]], 8.0)[2]
    assert np.exp(-np.trapezoid(slopes, k)) == pytest.approx(edge / centre, rel=2e-3)

    settings, row = small_fit.config.stage1, np.array([[0.7, 0.2, 0.4, 7.5]])
    with store.opened(outdir / "stage1" / "replica_0003.h5") as file:
        backend = NumpyBackend(kernel_layers(settings), file["weights"][()])
    np.testing.assert_allclose(
        kernel(row), symmetric_kernel(backend, settings, *row.T[..., None]), rtol=1e-4
    )


def test_an_untrained_replica_gets_a_remedy(workdir):
    assert "kperp train 9" in kperp(workdir, "export-models", 9, succeed=False)
