"""The means and intervals that `tmd.h5` stores, on the grid that `bands` sets."""

from typing import Any

import numpy as np

from kperp.analysis.ensemble import Ensemble
from kperp.analysis.intervals import band
from kperp.arrays import Array
from kperp.theory.resummed.collins_soper import REFERENCE_SCALE

_B = np.arange(1, 51) / 10  # 1/GeV


def grid_bands(ensemble: Ensemble) -> dict[str, Any]:
    """Arrays over (x, k, Q), or over (x, Q) for moments."""
    config = ensemble.config
    x, Q = np.array(config.bands.x), np.array(config.bands.Q)
    k = np.linspace(0, config.bands.k_max or config.stage2.quadrature.k_max, config.bands.k_points)
    supported = ensemble.supported(x[:, None, None], k[:, None], Q)
    # One x at a time bounds the memory of a large ensemble.
    slices = _stacked([_slice(ensemble, own, k[:, None], Q) for own in x])
    if config.evolved:
        kernel = band(ensemble.collins_soper(_B, REFERENCE_SCALE))._asdict()
        slices["collins_soper"] = {"b": _B, **kernel}
    return {"x": x, "k": k, "Q": Q, "supported": supported, **slices}


def _slice(ensemble: Ensemble, x: float, k: Array, Q: Array) -> dict[str, Any]:
    k1, k2 = ensemble.moments([1, 2], x, Q)
    flavours = ensemble.theory.flavours.items()
    return {
        "profile": band(ensemble.profile(x, k, Q))._asdict(),
        "tmd": {name: band(ensemble.tmd(pid, x, k, Q))._asdict() for pid, name in flavours},
        "mean_k2": band(k2)._asdict(),
        "sigma_k": band(np.sqrt(k2 - k1**2))._asdict(),
    }


def _stacked(parts: list[Any]) -> Any:
    if isinstance(parts[0], dict):
        return {key: _stacked([part[key] for part in parts]) for key in parts[0]}
    return np.array(parts)
