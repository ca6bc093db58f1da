"""The ensemble's means over two variables: surfaces of the TMDs, and maps of the widths."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.config.figures import Figures
from kperp.figures import style
from kperp.figures.places import probed_panels, window
from kperp.figures.style import PER_GEV2, QUARKS, Entry, Plate

_PIDS = (2, 1, 3)
# Every (x, Q) costs one pass through each replica's network.
_SURFACE_NODES = (22, 18)
_MAP_NODES = (17, 13)
_ROW_HEIGHT, _LEGEND_HEIGHT = 2.3, 0.3
_GREY = "#dcdcdc"
_SURFACE_NOTE = "Cells whose centre lies outside the support of the data are grey."


def _centres(nodes: Array) -> Array:
    return np.asarray((nodes[1:] + nodes[:-1]) / 2)


def _surface_grid(rows: int) -> tuple[Figure, Array]:
    """Placed by hand, since the layout engines do not see the labels of 3D axes."""
    height = rows * _ROW_HEIGHT + _LEGEND_HEIGHT
    figure = Figure(figsize=(style.WIDTH, height))
    margins = {"left": 0.02, "right": 0.995, "bottom": 0.22 / height, "top": 1 - 0.45 / height}
    grid = figure.subplots(
        rows,
        len(_PIDS),
        squeeze=False,
        subplot_kw={"projection": "3d"},
        gridspec_kw={**margins, "wspace": 0.08, "hspace": 0.27},
    )
    keys: list[Entry] = [
        (colormaps["viridis"](0.55), "supported by the data"),
        (_GREY, "extrapolation"),
    ]
    style.legend(figure, [(Patch(color=color), label) for color, label in keys], loc="upper center")
    return figure, grid


def _surface(axes: Any, x: Array, y: Array, z: Array, supported: Array, y_label: str) -> None:
    """`z` is given at the nodes, and `supported` at the cells between them."""
    heights = _centres(_centres(z).T).T
    shown = heights[supported] if supported.any() else heights
    scaled = (heights - shown.min()) / (np.ptp(shown) or 1)
    colours = np.where(supported[..., None], colormaps["viridis"](scaled), to_rgba(_GREY))
    mesh = np.meshgrid(x, y, indexing="ij")
    drawn = axes.plot_surface(*mesh, z, facecolors=colours, rstride=1, cstride=1, shade=False)
    drawn.set(edgecolor=(0.25, 0.25, 0.25, 0.5), linewidth=0.15)
    axes.view_init(elev=24, azim=42)
    axes.set_xlabel("$x$", labelpad=-7)
    axes.set_ylabel(y_label, labelpad=-6)
    axes.tick_params(labelsize=7, pad=-3)
    axes.tick_params(axis="z", pad=-1)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_pane_color("white")


def surface_xk(fit: Fit, settings: Figures) -> Plate:
    """The mean TMDs of u, d and s over x and k, at `surface_Q`."""
    x, Q = window(fit, _SURFACE_NODES[0], 2)[0], settings.surface_Q
    k = np.linspace(0, settings.k_max, 31)
    supported = fit.supported(_centres(x)[:, None], _centres(k), Q)
    figure, grid = _surface_grid(1)
    for axes, pid in zip(grid[0], _PIDS, strict=True):
        _surface(axes, x, k, fit.tmd(pid, x[:, None], k, Q).mean(axis=0), supported, style.K_LABEL)
        axes.set_title(f"$f_{{1,{QUARKS[pid]}}}$ {PER_GEV2}, $Q$ = {Q:g} GeV", y=1, pad=0)
    caption = f"The mean TMDs of u, d and s over x and k. {_SURFACE_NOTE}"
    return Plate(figure, f"Surfaces in x and k at Q = {Q:g} GeV", caption)


def surface_xQ(fit: Fit, settings: Figures) -> Plate:
    """The mean TMDs of u, d and s over x and Q, in a row for each `surface_k`."""
    x, Q = window(fit, *_SURFACE_NODES)
    figure, grid = _surface_grid(len(settings.surface_k))
    for column, pid in zip(grid.T, _PIDS, strict=True):
        means = fit.tmd(pid, x[:, None], np.reshape(settings.surface_k, (-1, 1, 1)), Q).mean(0)
        for axes, k, mean in zip(column, settings.surface_k, means, strict=True):
            supported = fit.supported(_centres(x)[:, None], k, _centres(Q))
            _surface(axes, x, Q, mean, supported, style.Q_LABEL)
            title = rf"$f_{{1,{QUARKS[pid]}}}$ {PER_GEV2}, $k_\perp$ = {k:g} GeV"
            axes.set_title(title, y=1, pad=0)
    caption = f"The mean TMDs of u, d and s over x and Q, at fixed values of k. {_SURFACE_NOTE}"
    return Plate(figure, "Surfaces in x and Q", caption)


def widths(fit: Fit) -> Plate:
    """Maps over x and Q of the profile's spread σ_k, in GeV, and of its ⟨k²⟩, in GeV²."""
    x, Q = window(fit, *_MAP_NODES)
    k1, k2 = fit.moments([1, 2], x, Q[:, None])
    fields = {
        r"$\sigma_k$ [GeV]": np.sqrt(k2 - k1**2).mean(axis=0),
        r"$\langle k_\perp^2\rangle$ [GeV$^2$]": k2.mean(axis=0),
    }
    panels, outline = probed_panels(fit), fit.support.outline
    # The outline runs anticlockwise, so within a clockwise frame it is a hole.
    frame = [(0, 0), (0, 2 * Q[-1]), (1, 2 * Q[-1]), (1, 0)]
    outside = Path.make_compound_path(*(Polygon(ring).get_path() for ring in (frame, outline)))
    veil: dict[str, Any] = {"facecolor": (0.91, 0.91, 0.91, 0.72), "edgecolor": "black", "lw": 0.6}
    dots = style.marker(mfc="white", mec="black")
    figure = style.new_figure(3.1)
    for axes, (label, field) in zip(figure.subplots(1, 2), fields.items(), strict=True):
        filled = axes.contourf(x, Q, field, levels=14, cmap="viridis")
        figure.colorbar(filled, label=label, pad=0.02)
        axes.add_patch(PathPatch(outside, gid="extrapolation", **veil))
        axes.plot(panels["x"], panels["Q"], **dots)
        axes.set(xlim=x[[0, -1]], ylim=Q[[0, -1]], xlabel="$x$", ylabel=style.Q_LABEL)
    style.legend(figure, [(style.line_key(**dots), "fitted panels"), style.shade_entry()])
    caption = (
        "The spread σ_k = √(⟨k²⟩ − ⟨k⟩²) and ⟨k²⟩, as means over the replicas; they are the same "
        "for every flavour. The pale region lies outside the support of the data. Both integrate "
        f"the profile up to k = {fit.config.stage2.quadrature.k_max:g} GeV, so even within the "
        "support they depend on a tail that no fitted point constrains."
    )
    return Plate(figure, "Widths over x and Q", caption)
