import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from kperp.config.training import Stage2
from kperp.export.keras_models import slope_model
from kperp.models.film import FilmNetwork
from kperp.numerics.convolution import ReferenceRule
from kperp.numerics.radial import taper
from kperp.stage2.convolution import ReferenceConvolution
from kperp.stage2.forward import ForwardMap


def test_the_network_has_the_size_of_the_paper():
    assert FilmNetwork(Stage2()).size == 35_081


def test_every_profile_is_positive_falling_and_of_unit_mass(small_fit):
    k = np.linspace(0, 5, 4001)[:-1]
    x, Q = (
        np.array([0.05, 0.15, 0.3, 0.5, 0.65])[:, None, None],
        np.array([4, 8, 13.5, 18])[:, None],
    )
    profile = small_fit.profile(x, k, Q)
    assert (profile > 0).all()
    assert (np.diff(profile) <= 0).all()
    np.testing.assert_allclose(np.trapezoid(2 * np.pi * k * profile, k), 1, atol=1e-4)
    assert (small_fit.profile(0.3, [5, 40], 8) == 0).all()


@pytest.mark.parametrize("index", range(4))
def test_both_evaluators_agree_on_a_trained_profile(small_fit, index):
    """The reference takes the Keras network at all 4096 radii, and shares no node with training."""
    settings, points = small_fit.config.stage2, small_fit.inputs.fitted_points
    weights = small_fit.replicas["weights"][index]
    rule, panels = ReferenceRule(settings.quadrature), points.groupby("panel").first()
    model, sides = slope_model(FilmNetwork(settings), weights), []
    for x in (panels["x1"], panels["x2"]):
        rows = np.stack(np.broadcast_arrays(x.to_numpy()[:, None], rule.k, panels[["Q"]]), axis=-1)
        slope = model(rows.reshape(-1, 3)).numpy().reshape(len(panels), -1)
        shape = np.exp(-cumulative_trapezoid(slope, rule.k, initial=0)) * taper(rule.k, 5.0)
        sides.append(shape / (shape @ rule.weights)[:, None])
    layer = ReferenceConvolution(rule, points["qT"].to_numpy(), points["panel"].to_numpy())
    reference = layer(*sides).numpy()
    peak = points.assign(S=reference).groupby("panel")["S"].transform("max").to_numpy()

    trained = ForwardMap(small_fit.theory, settings)(weights[None]).kernel[0]
    stored = small_fit.replicas["kernel"][index, small_fit.inputs.fitted]
    assert np.abs((trained - reference) / peak).max() < 1e-3
    assert np.abs((stored - reference) / peak).max() < 1e-3
