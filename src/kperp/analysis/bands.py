"""The means and intervals that `tmd.h5` stores, on the grid that `bands` sets."""

from functools import partial
from typing import Any

import numpy as np

from kperp.analysis.ensemble import Ensemble
from kperp.analysis.intervals import band
from kperp.arrays import Array, stacked
from kperp.features import COLLINS_SOPER, FLAVOURED_PROFILES
from kperp.io.parallel import side_by_side
from kperp.models.collins_soper import REFERENCE_SCALE

_B = np.arange(1, 51) / 10  # 1/GeV
_U_QUARK = 2


def grid_bands(ensemble: Ensemble, threads: int = 1) -> dict[str, Any]:
    """The group `bands` of a fit, whose arrays run over (x, k, Q), or over (x, Q) for moments.

    Where the profile depends on the flavour, `by_flavour` has each quark's, and `profile_pid` names
    the quark of `profile`, `mean_k2` and `sigma_k`.
    """
    config = ensemble.config
    x, Q = np.array(config.bands.x), np.array(config.bands.Q)
    k = np.linspace(0, config.bands.k_max or config.stage2.quadrature.k_max, config.bands.k_points)
    supported = ensemble.supported(x[:, None, None], k[:, None], Q)
    tasks = [partial(part, ensemble, x, k, Q) for part in (_of_tmds, _of_profiles)]
    tmds, profiles = side_by_side(tasks, threads)
    slices = tmds | profiles
    if COLLINS_SOPER in ensemble.provides:
        kernel = band(ensemble.collins_soper(_B, REFERENCE_SCALE))._asdict()
        slices["collins_soper"] = {"b": _B, **kernel}
    return {"x": x, "k": k, "Q": Q, "supported": supported, **slices}


def flavour_bands(ensemble: Ensemble, x: Array, k: Array, Q: Array) -> dict[str, Any]:
    """The bands of each quark's intrinsic profile and its widths, by the quark's name."""

    def of_quark(pid: int) -> dict[str, Any]:
        # An intrinsic profile has no Q, so the first serves for all.
        bands = _profile_bands(ensemble, pid, x, k, Q[:1])
        return {
            quantity: {key: values.repeat(len(Q), axis=-1) for key, values in edges.items()}
            for quantity, edges in bands.items()
        }

    return {name: of_quark(pid) for pid, name in ensemble.theory.flavours.items()}


def _profile_bands(ensemble: Ensemble, pid: int, x: Array, k: Array, Q: Array) -> dict[str, Any]:
    """The bands of s over (*x.shape, k, Q), and of ⟨k²⟩ and σ_k over (*x.shape, Q)."""
    k1, k2 = ensemble.moments([1, 2], x[..., None], Q, pid)
    return {
        "profile": band(ensemble.profile(x[..., None, None], k[:, None], Q, pid))._asdict(),
        "mean_k2": band(k2)._asdict(),
        "sigma_k": band(np.sqrt(k2 - k1**2))._asdict(),
    }


def _of_tmds(ensemble: Ensemble, x: Array, k: Array, Q: Array) -> dict[str, Any]:
    # One x at a time bounds the memory of a large ensemble.
    tmds = {
        name: stacked([band(ensemble.tmd(pid, at, k[:, None], Q))._asdict() for at in x])
        for pid, name in ensemble.theory.flavours.items()
    }
    return {"tmd": tmds}


def _of_profiles(ensemble: Ensemble, x: Array, k: Array, Q: Array) -> dict[str, Any]:
    if FLAVOURED_PROFILES in ensemble.provides:
        by_flavour = flavour_bands(ensemble, x, k, Q)
        of_u = by_flavour[ensemble.theory.flavours[_U_QUARK]]
        return {**of_u, "profile_pid": _U_QUARK, "by_flavour": by_flavour}
    return dict(stacked([_profile_bands(ensemble, _U_QUARK, np.asarray(at), k, Q) for at in x]))
