"""A replica is the same alone or in a stack, whatever becomes of its neighbours."""

from dataclasses import replace

import numpy as np
import pytest
from pipeline.runs import copy_of

from kperp.analysis.ensemble import Ensemble
from kperp.config.run import Config
from kperp.inputs import read_inputs
from kperp.models.choice import PROTON_MODEL
from kperp.pdf.shifts import ShiftedPdf
from kperp.replicas.source import make_sampler
from kperp.replicas.stored import ReplicaFiles
from kperp.run.layout import replica_file
from kperp.theory.distribution import PDF
from kperp.training.batch import train_batch
from kperp.training.stages import Stages

CONFIG = Config(preset="nlo")
PLACES = (2, np.array([[0.2], [0.35]]), np.array([0, 0.3, 0.6, 1, 1.5]), 7.0)

pytestmark = pytest.mark.slow


def train(stages, replicas):
    kernels = stages.fit_kernels(replicas)
    labels = [stages.project(kernel.values["weights"])["labels"] for kernel in kernels]
    return list(zip(kernels, labels, stages.fit_profiles(replicas, labels), strict=True))


@pytest.fixture(scope="module")
def replicas(nlo_inputs):
    return [*map(make_sampler(CONFIG, nlo_inputs).replica, (1, 2, 3))]


@pytest.fixture(scope="module")
def stacked(nlo_inputs):
    return Stages(CONFIG, nlo_inputs, stack=3)


@pytest.fixture(scope="module")
def together(stacked, replicas):
    return train(stacked, replicas)


def tmds(config, inputs, trained):
    """The u quark's, of each replica, with the PDF shifts that it fitted."""
    members, weights, shifts = (
        np.array([replica.values[key] for replica in trained])
        for key in ("member", "weights", "shifts")
    )
    weights, plain = {PROTON_MODEL: weights}, {PDF: ShiftedPdf.unshifted(inputs.pdf, members)}
    profiles = Ensemble(config, inputs.fitted_theory, weights, plain)
    of_pdfs = shifts[:, len(inputs.measurements.names) :].astype(float)
    pdfs = inputs.collinear_nuisances.carried(profiles, of_pdfs)
    return Ensemble(config, inputs.fitted_theory, weights, pdfs).tmd(*PLACES)


def rms_in_bands(first, second):
    return np.sqrt(np.mean(((first - second) / first.std(axis=0, ddof=1)) ** 2))


def test_an_evolved_replica_on_a_cpu_is_the_same_in_any_stack_and_batch(
    global_run, global_fit, tmp_path, caplog
):
    outdir = copy_of(global_run, tmp_path) / "results" / "global"
    config = global_fit.config.model_copy(update={"outdir": outdir, "stack": 2, "device": "cpu"})
    for number in (2, 3):
        replica_file(config, "stage2", number).unlink()
    train_batch(config, range(2, 4))
    files = ReplicaFiles(config, read_inputs(config))
    weights = [files.read("stage2", number).values["weights"] for number in (2, 3)]
    np.testing.assert_array_equal(weights, global_fit.replicas["weights"][1:3])
    assert "one at a time" in caplog.text


def test_a_stacked_replica_equals_the_same_one_alone(nlo_inputs, replicas, together):
    single, alone = Stages(CONFIG, nlo_inputs, stack=1), []
    for replica, (kernel, labels, profile) in zip(replicas, together, strict=True):
        [(own_kernel, own_labels, own_profile)] = train(single, [replica])
        assert own_kernel.values["epochs"] == kernel.values["epochs"]
        np.testing.assert_allclose(own_labels, labels, atol=1e-5)
        own, of_stack = own_profile.values, profile.values
        np.testing.assert_allclose(own["history"], of_stack["history"], atol=2e-4)
        assert own["chi2"] == pytest.approx(of_stack["chi2"], abs=2e-3)
        # Rounding can end the polish a step sooner, a little way along its flat valley.
        if own["polish_steps"] == of_stack["polish_steps"]:
            np.testing.assert_allclose(own["kernel"], of_stack["kernel"], atol=2e-4)
        alone.append(own_profile)
    stacked = [profile for _, _, profile in together]
    assert rms_in_bands(*(tmds(CONFIG, nlo_inputs, fits) for fits in (alone, stacked))) < 0.1
    assert np.abs(together[0][2].values["kernel"] - together[1][2].values["kernel"]).max() > 5e-3


def test_a_replica_that_turns_nan_is_set_aside_and_spoils_no_other(stacked, replicas, together):
    poisoned = replace(replicas[1], value=replicas[1].value * np.nan)
    found = train(stacked, [replicas[0], poisoned, replicas[2]])
    assert "Stage I diverged" in found[1][0].set_aside
    assert "Stage II diverged" in found[1][2].set_aside
    for index in (0, 2):
        for stage in (0, 2):
            assert not found[index][stage].set_aside
            weights = (result[index][stage].values["weights"] for result in (found, together))
            np.testing.assert_array_equal(*weights)


def test_padding_a_short_stack_changes_nothing(stacked, replicas, together):
    [(_, _, profile)] = train(stacked, replicas[:1])
    np.testing.assert_array_equal(profile.values["weights"], together[0][2].values["weights"])
