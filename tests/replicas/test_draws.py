import numpy as np
import pytest

from kperp.config.run import Config
from kperp.config.training import Truth
from kperp.replicas.source import make_sampler
from kperp.theory.truths import true_kernel, true_profile


def drawn(inputs, count, **settings):
    sampler = make_sampler(Config(**settings), inputs)
    return [sampler.replica(number) for number in range(1, count + 1)]


def test_replicas_have_the_mean_and_covariance_of_the_data(paper_inputs):
    points = paper_inputs.fitted_points
    values = np.array([replica.value for replica in drawn(paper_inputs, 20_000)])
    shift = (points["value"] * points["norm"]).to_numpy()
    same_set = points[["dataset"]].to_numpy() == points["dataset"].to_numpy()
    covariance = np.diag(points["sigma"] ** 2) + np.outer(shift, shift) * same_set
    scale = np.sqrt(np.diag(covariance))
    assert np.abs((values.mean(axis=0) - points["value"]) / scale).max() < 0.06
    assert np.abs((np.cov(values.T) - covariance) / np.outer(scale, scale)).max() < 0.08
    assert (values < 0).any()


def test_extreme_normalisations_are_redrawn_and_counted(paper_inputs):
    replicas = drawn(paper_inputs, 4000)
    assert np.abs(np.array([r.normalisations for r in replicas]) - 1).max() <= 0.8
    # Three data sets have δ = 0.25, and 0.137% of normal draws lie beyond 3.2 σ.
    assert 5 < sum(r.redrawn for r in replicas) < 32


def test_the_nlo_preset_draws_lognormal_normalisations(nlo_inputs):
    logs = np.log([r.normalisations for r in drawn(nlo_inputs, 3000, preset="nlo")])
    np.testing.assert_allclose(logs.mean(axis=0), 0, atol=0.02)
    np.testing.assert_allclose(logs.std(axis=0), [0.25, 0.25, 0.25, 0.15], rtol=0.05)


def test_each_pdf_member_is_used_once_in_a_hundred(paper_inputs):
    members = [replica.member for replica in drawn(paper_inputs, 200)]
    assert sorted(members[:100]) == sorted(members[100:]) == list(range(1, 101))


def test_a_replica_depends_on_its_seed_and_number_alone(paper_inputs):
    alone = make_sampler(Config(replicas=7, batch_size=1), paper_inputs).replica(7)
    np.testing.assert_array_equal(alone.value, drawn(paper_inputs, 9, replicas=900)[6].value)
    assert (alone.value != drawn(paper_inputs, 7, seed=2)[6].value).all()


def test_without_fluctuation_the_data_are_as_given(paper_inputs):
    [replica] = drawn(paper_inputs, 1, fluctuate=False)
    np.testing.assert_array_equal(replica.value, paper_inputs.fitted_points["value"])
    assert replica.member == 0


def test_replicas_of_one_pseudo_experiment_share_its_noise(paper_inputs):
    level1 = drawn(paper_inputs, 4, fluctuate=False, pseudo={"noise": True, "ensemble": 2})
    np.testing.assert_array_equal(level1[0].value, level1[1].value)
    assert (level1[1].value != level1[2].value).all()


@pytest.mark.parametrize("power", [None, 4.0])
def test_truths_have_unit_mass_and_their_second_moments_add(power):
    truth = Truth(width=0.6, x_slope=-1, Q_slope=0.3, power=power)
    k = np.geomspace(1e-3, 40, 300)
    sides = [true_profile(truth, x, k, 6.0) for x in (0.2, 0.5)]
    kernel = true_kernel(truth, k, *np.tile([[0.2], [0.5], [6.0]], len(k)))
    mass, second = (
        [np.trapezoid(2 * np.pi * k ** (2 + n) * f, np.log(k)) for f in (*sides, kernel)]
        for n in (0, 2)
    )
    np.testing.assert_allclose(mass, 1, atol=1e-3)
    assert second[2] == pytest.approx(second[0] + second[1], rel=2e-3)
