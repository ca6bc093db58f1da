"""A replica is the same alone or in a stack, whatever becomes of its neighbours."""

from dataclasses import replace

import numpy as np
import pytest

from kperp.config.run import Config
from kperp.replicas.source import make_sampler
from kperp.training.stages import Stages

CONFIG = Config(preset="nlo")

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


def test_a_stacked_replica_equals_the_same_one_alone(nlo_inputs, replicas, together):
    single = Stages(CONFIG, nlo_inputs, stack=1)
    for replica, (kernel, labels, profile) in zip(replicas, together, strict=True):
        [(own_kernel, own_labels, own_profile)] = train(single, [replica])
        assert own_kernel.values["epochs"] == kernel.values["epochs"]
        np.testing.assert_allclose(own_labels, labels, atol=1e-5)
        np.testing.assert_allclose(
            own_profile.values["kernel"], profile.values["kernel"], atol=2e-4
        )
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
