"""Formats 1 and 2 stored the parameters of g_K after the network's weights, in the same row."""

from collections.abc import Mapping
from typing import Any

from kperp.arrays import Array
from kperp.config.run import Config
from kperp.models.choice import PROTON_MODEL
from kperp.models.collins_soper import KERNEL_MODEL, MODES
from kperp.theory.by_name import WEIGHTS


def weights_by_name(stored: Mapping[str, Any], version: int, config: Config) -> dict[str, Array]:
    """The weights of each Model, from a fit's `replicas` or one replica's file of any format."""
    if version > 2 or config.stage2.prior is None:
        return WEIGHTS.read(stored)
    row = stored["weights"]
    return {PROTON_MODEL: row[..., :-MODES], KERNEL_MODEL: row[..., -MODES:]}
