"""What each figure shows is what the fit holds."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kperp.analysis.compare import compare
from kperp.analysis.intervals import band
from kperp.config.figures import Figures
from kperp.config.run import Config
from kperp.config.training import Pseudo, Truth
from kperp.figures import closure, diagnostics, surfaces, tmds
from kperp.figures.cross_sections import cross_sections
from kperp.figures.histories import histories
from kperp.figures.names import experiments
from kperp.figures.overlay import overlay
from kperp.theory.support import Support


def joined(lines):
    return np.concatenate([line.get_ydata() for line in lines])


def edges(collection, along):
    """The lower and upper edge of a filled band."""
    corners = collection.get_paths()[0].vertices
    heights = [corners[corners[:, 0] == value, 1] for value in along]
    return [min(own) for own in heights], [max(own) for own in heights]


def legend_text(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_beam_energies_of_e288_share_a_figure():
    own = [{"name": name, "file": "mine.csv"} for name in ("E2881", "my_set")]
    groups = experiments(Config(datasets=["E288_200", "E605", "E288_400", *own]))
    assert groups == {
        "E288": ["E288_200", "E288_400"],
        "E605": ["E605"],
        "E2881": ["E2881"],
        "my_set": ["my_set"],
    }


def test_spectra_show_the_data_the_prediction_and_the_band(fit, drawn, shaded):
    figure = cross_sections(fit, "E605", ["E605"]).figure
    panels = fit.points[fit.points["dataset"] == "E605"].groupby("panel")
    assert len(figure.axes) == 2 * 5
    for (_, panel), top, ratio in zip(panels, figure.axes[::2], figure.axes[1::2], strict=True):
        fitted = panel["fitted"]
        assert_allclose(joined(drawn(top, "fit")), panel["prediction"])
        assert_allclose(joined(drawn(top, "fitted")), panel["value"][fitted])
        assert_allclose(joined(drawn(top, "beyond")), panel["value"][~fitted])
        assert_allclose(edges(top.collections[0], panel["qT"]), [panel["low"], panel["high"]])
        expected = (panel["value"] / panel["prediction"])[fitted]
        assert_allclose(joined(drawn(ratio, "fitted")), expected)
    first = figure.axes[0]
    assert drawn(first, "beyond")[0].get_markerfacecolor() == "white"
    assert drawn(first, "fitted")[0].get_markerfacecolor() == "black"
    assert shaded(first)[0] == pytest.approx(0.2 * 7.5)


def test_a_lone_negative_point_is_marked_off_the_scale(fit, drawn):
    fit.points = fit.points.iloc[:1].assign(value=-1.0)
    top = cross_sections(fit, "E288", ["E288_200"]).figure.axes[0]
    assert [line.get_marker() for line in top.lines].count("v") == 1
    assert np.ptp(drawn(top, "fit")[0].get_xdata()) > 0


def test_legends_name_the_components_of_the_band(fit):
    fit.summary = fit.summary | {"band_components": ["algorithmic"]}
    plate = tmds.tmds(fit, Figures())
    assert "60% band (algorithmic)" in legend_text(plate.figure)
    assert "uncertainties: algorithmic." in plate.caption


@pytest.mark.parametrize(("x", "Q", "start"), [(0.1, 4.5, 0), (0.3, 7.5, 1.5), (0.95, 19, 0)])
def test_tmds_equal_the_fit_and_shade_extrapolation(fit, drawn, shaded, x, Q, start):
    figure = tmds.tmds(fit, Figures(tmd_x=x, tmd_Q=Q)).figure
    for pid in (2, 1, 3, -2, -1, -3):
        line = drawn(figure, str(pid))[-1]
        assert_allclose(line.get_ydata(), fit.tmd(pid, x, line.get_xdata(), Q).mean(axis=0))
    k = line.get_xdata()
    expected = band(fit.tmd(2, x, k, Q))
    assert_allclose(edges(figure.axes[-2].collections[0], k), [expected.low, expected.high])
    assert shaded(figure.axes[-2]) == pytest.approx((start, 3))
    # The first row is always inside the support.
    assert len(figure.axes) == (2 if start else 4) and shaded(figure.axes[0])[0] > 0


def test_slices_outside_the_support_are_dashed(fit, drawn):
    figure = tmds.slices(fit, Figures(slice_x=(0.1, 0.3)), 7.5).figure
    for x, dashes in ((0.1, "--"), (0.3, "-")):
        (line,) = drawn(figure, f"-1 at {x}")
        assert line.get_linestyle() == dashes
        expected = fit.tmd(-1, x, line.get_xdata(), 7.5).mean(axis=0)
        assert_allclose(line.get_ydata(), expected, rtol=1e-4)
    assert legend_text(figure)[:2] == ["$x$ = 0.1 (extrapolated)", "$x$ = 0.3"]


def test_the_central_fit_is_overlaid(fit, drawn):
    fit.central_profile = lambda x, k, Q: 2 * fit.profile(x, k, Q).mean(axis=0)
    figure = tmds.profiles(fit, Figures(), central=True).figure
    assert len(drawn(figure, "central")) == 3
    assert_allclose(joined(drawn(figure, "central")), 2 * joined(drawn(figure, "mean")))


def test_surfaces_are_mean_tmds_with_their_support(fit, monkeypatch):
    given = []
    monkeypatch.setattr(surfaces, "_surface", lambda axes, *values: given.append(values))
    surfaces.surface_xk(fit, Figures())
    surfaces.surface_xQ(fit, Figures(surface_k=(0.5, 4.0)))
    x, k, d_quark, inside, _ = given[1]
    assert_allclose(d_quark, fit.tmd(1, x[:, None], k, 7.5).mean(axis=0))
    assert inside[len(x) // 2, 0] and not inside[len(x) // 2, -1] and not inside[0].any()
    x, Q, s_quark, inside, _ = given[-2]
    assert_allclose(s_quark, fit.tmd(3, x[:, None], 0.5, Q).mean(axis=0))
    assert inside.any() and not given[-1][3].any()


def test_the_width_map_spans_the_fits_sigma_k(fit):
    axes = surfaces.widths(fit).figure.axes[0]
    x, Q = np.linspace(*axes.get_xlim(), 17), np.linspace(*axes.get_ylim(), 13)
    sigma, contours = fit.sigma_k(x, Q[:, None]).mean(axis=0), axes.collections[0]
    assert_allclose([contours.zmin, contours.zmax], [sigma.min(), sigma.max()])


def test_pulls_keep_fitted_points_apart(fit, drawn):
    figure = diagnostics.pulls(fit).figure
    pull, fitted = fit.points["pull"], fit.points["fitted"]
    assert_allclose(joined(drawn(figure, "fitted")), pull[fitted])
    assert_allclose(joined(drawn(figure, "beyond")), pull[~fitted])
    assert figure.axes[1].patches[0].get_data().values.sum() == 189


def test_the_coverage_map_has_both_sides_of_every_panel(fit, drawn):
    figure = diagnostics.kinematic_map(fit).figure
    for side in ("x1", "x2"):
        x = np.concatenate([line.get_xdata() for line in drawn(figure, side)])
        assert_allclose(x, fit.points.groupby("panel")[side].first())


def test_histories_are_the_stored_losses(fit):
    first, _, chi2, _ = histories(fit).figure.axes
    validation = first.collections[1].get_segments()[0][:, 1]
    assert_allclose(validation, fit.stage1["history"]["0001"][:, 1])
    assert_allclose(chi2.collections[0].get_segments()[-1][:, 1], fit.replicas["history"][-1, :, 1])


def test_closure_residuals_are_the_fit_less_the_truth(fit, drawn):
    fit.config = fit.config.model_copy(update={"pseudo": Pseudo(truth=Truth(width=0.7))})
    converged = copy.copy(fit)
    converged.replicas = {key: values[:2] for key, values in fit.replicas.items()}
    figure = closure.closure_profiles(converged, fit, Figures(k_max=1.0)).figure
    true_S, true_s = drawn(figure, "truth")
    k = true_s.get_xdata()
    assert_allclose(true_s.get_ydata(), np.exp(-(k**2) / 0.7) / (0.7 * np.pi))
    assert true_S.get_ydata()[0] == pytest.approx(1 / (1.4 * np.pi))
    ((x, Q),) = closure.places_among(closure.fitted_panels(fit), "x1", 1)
    for axes, own in ((figure.axes[3], fit), (figure.axes[5], converged)):
        expected = own.profile(x, k, Q).mean(axis=0) - true_s.get_ydata()
        assert_allclose(joined(drawn(axes, "residual")), expected)

    (truth,) = drawn(closure.closure_cross_sections(fit).figure.axes[0], "truth")
    kernel = np.exp(-(truth.get_xdata() ** 2) / 1.4) / (1.4 * np.pi)
    factor = fit.inputs.factors[0][fit.points["panel"] == 1]
    assert_allclose(truth.get_ydata(), factor * kernel)


def test_the_overlay_shows_each_fit_even_without_common_support(small_fit, fit, drawn):
    far = fit.theory.probes.query("panel == 0").assign(Q_low=30.0, Q_high=31.0)
    fit.support_of = lambda hadron: Support(far, 0.2)
    fit.profile = lambda *place, **whose: 1.5 * small_fit.profile(*place, **whose)
    figure = overlay(compare(small_fit, fit))
    assert_allclose(joined(drawn(figure, "B")), 1.5 * joined(drawn(figure, "A")))
    assert (joined(drawn(figure, "distance")) < 0).all()
