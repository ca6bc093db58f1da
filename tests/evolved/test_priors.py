"""The priors of the evolved theory's learned part."""

import numpy as np
import pytest

from kperp.numerics.radial import RadialNodes
from kperp.replicas.source import make_sampler
from kperp.stage2.forward import ForwardMap
from kperp.stage2.train import ProfileTrainer


@pytest.fixture(scope="module")
def sampler(global_fit):
    return make_sampler(global_fit.config, global_fit.inputs)


def test_the_prior_holds_the_tail_more_firmly_than_the_core(global_fit, sampler):
    forward = ForwardMap(global_fit.theory, global_fit.config.stage2)
    network, quadrature = forward.models["proton"], global_fit.config.stage2.quadrature
    k = RadialNodes(quadrature.network_nodes, quadrature.k_max).k
    streams = [sampler.replica(number).rng("prior", "proton") for number in range(1, 201)]
    centres = np.array([network.draw_centre(rng, fluctuated=True) for rng in streams])
    spread = centres.std(axis=0).mean(axis=0)
    assert spread[k > 4].max() < spread[k < 1].min() / 3
    # Draws follow the prior that the fit uses: each has one unit of χ² for a resolved mode.
    heads = centres[..., None] - global_fit.config.stage2.prior.mean
    squares = np.square(network.residuals(heads, None, np.zeros(()))).mean(axis=0)
    assert 0.8 < squares.max() < 1.5


@pytest.mark.slow
def test_a_low_draw_of_the_kernels_prior_does_not_trap_a_replica(global_fit, sampler, monkeypatch):
    settings, inputs = global_fit.config.stage2, global_fit.inputs
    trainer = ProfileTrainer(global_fit.theory, inputs.training_basis[inputs.fitted], settings)
    task = trainer.objective.task([sampler.replica(0)], None)
    found = []
    for draw in (0.0, -3.2):
        centres = task.centres | {"collins_soper": np.float32([[draw, 0, 0, 0, 0]])}
        drawn = task._replace(centres=centres)
        monkeypatch.setattr(trainer.objective, "task", lambda *_, drawn=drawn: drawn)
        [fit] = trainer.train([sampler.replica(0)], None)
        damping = global_fit.models["collins_soper"]
        found.append(damping.values(fit.weights["collins_soper"], np.array(2.0)))
    # The prior's centre is then 2000 times lower.
    assert found[0] / 2 < found[1] < found[0]
