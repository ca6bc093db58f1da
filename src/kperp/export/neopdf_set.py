"""All members in one NeoPDF file, written by NeoPDF itself."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from neopdf import gridpdf, metadata, writer

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.export.members import Block, Member
from kperp.export.metadata import as_yaml
from kperp.io.files import atomic, remove_leftovers

# Significant bits that leave five bytes of each double zero.
_BITS = 13


def write_neopdf(
    path: Path, entries: dict[str, Any], members: Iterable[Member], compact: bool
) -> None:
    """`compact` rounds the values, by up to 1.2e-4, so that they compress."""
    grids = {
        number: gridpdf.GridArray(entries["Flavors"], [_subgrid(own, compact) for own in blocks])
        for number, blocks in members
    }
    remove_leftovers([path])
    with atomic(path) as scratch:
        try:
            writer.compress([grids[n] for n in sorted(grids)], _metadata(entries), str(scratch))
        except RuntimeError as error:
            raise KperpError(f"cannot write {path}: {error}") from error


def _rounded(values: Array) -> Array:
    mantissas, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.rint(np.ldexp(mantissas, _BITS)), exponents - _BITS))


def _subgrid(block: Block, compact: bool) -> Any:
    knots, values = block.knots, _rounded(block.values) if compact else block.values
    # An axis with one knot is not interpolated: that leaves k, x and Q².
    return gridpdf.SubGrid(
        xs=knots.x,
        q2s=knots.Q**2,
        kts=knots.transverse,
        xsis=[0.0],
        deltas=[0.0],
        nucleons=[1.0],
        alphas=[0.0],
        grid=np.ascontiguousarray(values.transpose(0, 3, 1, 2)[None, None]),
    )


def _metadata(entries: dict[str, Any]) -> Any:
    order = entries["OrderQCD"]
    return metadata.MetaData(
        # NeoPDF has a fixed set of fields, so the description carries all of ours.
        set_desc=as_yaml(entries | {"Format": "neopdf", "StoredQuantity": "F"}),
        set_index=entries["SetIndex"],
        num_members=entries["NumMembers"],
        x_min=entries["XMin"],
        x_max=entries["XMax"],
        q_min=entries["QMin"],
        q_max=entries["QMax"],
        xsi_min=0.0,
        xsi_max=0.0,
        delta_min=0.0,
        delta_max=0.0,
        flavors=entries["Flavors"],
        format="neopdf",
        alphas_q_values=entries.get("AlphaS_Qs", []),
        alphas_vals=entries.get("AlphaS_Vals", []),
        set_type=metadata.SetType.SpaceLike,
        interpolator_type=metadata.InterpolatorType.LogTricubic,
        error_type=entries["ErrorType"],
        hadron_pid=entries["Particle"],
        phys_params=metadata.PhysicsParameters(
            order_qcd=order,
            alphas_type=entries.get("AlphaS_Type", "analytic"),
            number_flavors=entries["NumFlavors"],
        ),
    )
