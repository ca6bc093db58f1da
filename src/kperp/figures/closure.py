"""Fits of pseudo-data against the truth that generated them."""

import numpy as np

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import Band, band
from kperp.config.figures import Figures
from kperp.config.run import Config
from kperp.config.training import Pseudo
from kperp.errors import KperpError
from kperp.figures import style
from kperp.figures.cross_sections import marker_entry, spectra
from kperp.figures.places import fitted_panels, k_axis, places_among, spread
from kperp.figures.style import BLUE, PER_GEV2, RED, Plate
from kperp.studies.measures import load_cases
from kperp.theory.truths import true_kernel, true_profile

_PANELS_SHOWN = 8
# Each distinct qT needs its own convolution matrix.
_QT_POINTS = 31
_GREEN = style.colour(2)


def _pseudo(fit: Fit) -> Pseudo:
    if fit.config.pseudo is None:
        raise KperpError(f"{fit.outdir} is a fit of measurements, not a closure test")
    return fit.config.pseudo


def data_of_run(fit: Fit, config: Config) -> Plate:
    """`closure_cross_sections` of the closure test that accompanies the run's fit."""
    _, replicas, *_ = load_cases(config, "closure_check").values()
    return closure_cross_sections(replicas)


def profiles_of_run(fit: Fit, config: Config) -> Plate:
    """`closure_profiles` of the closure test that accompanies the run's fit."""
    converged, replicas, *_ = load_cases(config, "closure_check").values()
    return closure_profiles(converged, replicas, config.figures)


def closure_cross_sections(fit: Fit) -> Plate:
    """Some panels of a fit of pseudo-data, with the truth that generated them."""
    truth = fit.inputs.factors[0] * fit.inputs.theory.true_kernels(_pseudo(fit).truth)
    panels = list(fit.points["panel"].unique())
    shown = spread(panels, _PANELS_SHOWN)
    points = fit.points.assign(truth=truth)[fit.points["panel"].isin(shown)]
    entries = [marker_entry("pseudo-data", True), (style.line_key(BLUE, ls="--"), "truth")]
    caption = (
        "Pseudo-data from a known profile, with the kinematics and absolute errors of the fitted "
        f"points, refitted with the real fit's settings: {len(shown)} of the {len(panels)} "
        f"panel(s). Over all, with the fitted shifts, χ²/N = {fit.summary['chi2_per_point']:.2g}. "
        f"The pseudo-data carry no noise, so a perfect fit gives 0. {style.band_sentence(fit)}"
    )
    return Plate(spectra(fit, points, entries), "Closure of the cross-sections", caption)


def closure_profiles(converged: Fit, replicas: Fit, settings: Figures) -> Plate:
    """S and s against the truth, for a fit of precise pseudo-data and one with the real errors."""
    truth = _pseudo(replicas).truth
    panels = fitted_panels(replicas)
    ((x1, Q),) = places_among(panels, "x1", 1)
    x2 = panels["x2"][(panels["x1"] == x1) & (panels["Q"] == Q)].iloc[0]
    k, qT = k_axis(settings.k_max), np.linspace(0, settings.k_max, _QT_POINTS)
    true_S = true_kernel(truth, *np.broadcast_arrays(qT, x1, x2, Q))
    true_s = true_profile(truth, *np.broadcast_arrays(x1, k, Q))
    figure = style.new_figure(5.2)
    grid = figure.subplots(3, 2, sharex="col", height_ratios=(2, 1, 1))
    # Each run's residuals get their own scale: they differ by orders of magnitude.
    for row, fit, color in ((1, replicas, RED), (2, converged, _GREEN)):
        curves = (qT, fit.kernel(qT, x1, x2, Q), true_S), (k, fit.profile(x1, k, Q), true_s)
        for column, (along, ensemble, true) in zip(grid.T, curves, strict=True):
            values = band(ensemble)
            residuals = Band(*(part - true for part in values))
            style.draw_band(column[0], along, values, color)
            style.draw_band(column[row], along, residuals, color, gid="residual")
            column[row].axhline(0, linestyle="--", color="black", linewidth=0.7)
        grid[row, 0].set_ylabel(rf"$S - S_\mathrm{{true}}$ {PER_GEV2}")
        grid[row, 1].set_ylabel(rf"$\Delta_\mathrm{{acc}}$ {PER_GEV2}")
    for top, along, true in zip(grid[0], (qT, k), (true_S, true_s), strict=True):
        top.plot(along, true, "--", color="black", linewidth=1, gid="truth")
        top.set_ylim(bottom=0)
    for axes in grid.flat:
        style.shade_extrapolation(axes, replicas, x1, Q, settings.k_max)
    title = f"$x_1$ = {x1:.3g}, $x_2$ = {x2:.3g}, $Q$ = {Q:.3g} GeV"
    grid[0, 0].set(title=title, ylabel=f"$S(q_T)$ {PER_GEV2}")
    grid[0, 1].set(title=style.place_label(x1, Q), ylabel=style.PROFILE_LABEL)
    grid[2, 0].set_xlabel("$q_T$ [GeV]")
    grid[2, 1].set_xlabel(style.K_LABEL)
    figure.align_ylabels()
    entries = [
        (style.band_key(RED), f"real errors: {style.band_label(replicas)}"),
        (style.band_key(_GREEN), f"converged: {style.band_label(converged)}"),
        (style.line_key(linestyle="--", linewidth=1), "truth"),
        style.shade_entry(),
    ]
    style.legend(figure, entries, ncols=2)
    caption = (
        "The kernel S (left) and the profile s (right) against the truth, with their residuals "
        "below, each on its own scale; Δ_acc is the extracted s less the true one. "
        f"Orange: the real fit's own settings and errors, with {len(replicas)} replicas. "
        f"Green: {len(converged)} converged inversions "
        f"of unfluctuated data with {_pseudo(converged).error_scale:g} times those errors, which "
        "show the accuracy of the inversion itself."
    )
    return Plate(figure, "Closure of S and s", caption)
