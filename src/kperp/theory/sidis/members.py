"""What training needs: the tables of the central members, and each member's factor on them.

A member's factor is its multiplicity at a fixed reference profile, with its own ω₀ and its own
denominator. A finished fit's TMDs and predictions do not use that approximation.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.errors import KperpError
from kperp.models.collins_soper import REFERENCE_SCALE
from kperp.numerics.b_grid import b_grid
from kperp.theory.distribution import PDF
from kperp.theory.fragmentation.distribution import FF_SET, Fragmentation
from kperp.theory.process import Tables
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.sidis.hadron_bin import momentum_edges
from kperp.theory.sidis.tables import SETS, Collinear, MultiplicityTables

# Beyond this P_T/(zQ) a resummed multiplicity can cross zero, so the ratios stay as they are here.
_LAST_RATIO = 0.4
_MEMBERS_AT_ONCE = 50


def tabulate(points: pd.DataFrame, collinear: Collinear, settings: TheorySettings) -> Tables:
    """The factors of both collinear sets, and the arrays of a `Product` form.

    The further array `omega` holds each point's ω₀ for the central members.
    """
    central = {name: collinear[name].member(0) for name in SETS}
    tables = MultiplicityTables(points, central, settings)
    factors = _reference_factors(points, collinear, settings)
    for source in points["source"][~(factors[PDF][0] > 0)][:1]:
        raise KperpError(
            f"{source}: {central[PDF].name} and {central[FF_SET].name} give no positive "
            "multiplicity in this bin"
        )
    arrays = tables.arrays(central) | {"omega": tables.rates(central).omega[0]}
    arrays["weights"] = (arrays["weights"].T / factors[PDF][0]).T.astype(np.float32, order="C")
    return Tables(factors, arrays)


def _reference_factors(
    points: pd.DataFrame, collinear: Collinear, settings: TheorySettings
) -> dict[str, Array]:
    """For each set, the multiplicities (members, points) with the other at its central member."""
    Q_low = np.sqrt(points["Q2_low"]).clip(lower=Accuracy.of(settings).mu0)
    limit = _LAST_RATIO * points["z_low"] * Q_low
    shrink = np.minimum(1, limit / np.maximum(momentum_edges(points)[:, 1], 1e-9))
    powers = {"PT_low": 1, "PT_high": 1, "PT2_low": 2, "PT2_high": 2}
    points = points.assign(**{key: points[key] * shrink**power for key, power in powers.items()})
    central = {name: collinear[name].member(0) for name in SETS}
    tables = MultiplicityTables(points, central, settings, labelled=False)
    learned, factors = tables.learned(_reference_profile), {}
    for name in central:
        values = collinear[name].values
        blocks = np.split(values, range(_MEMBERS_AT_ONCE, len(values), _MEMBERS_AT_ONCE))
        varied = (central | {name: replace(central[name], values=block)} for block in blocks)
        factors[name] = np.concatenate([tables.multiplicities(of, learned) for of in varied])
    # The two differ by rounding, since their sums ran in blocks of different sizes.
    factors[FF_SET][0] = factors[PDF][0]
    return factors


def _reference_profile(terms: Array, hadron: Fragmentation) -> Array:
    """A learned factor like those that fits find, with ⟨k²⟩ = 0.4 GeV² and ⟨P²⟩ = 0.25 GeV²."""
    b, Q, z = b_grid(), terms[:, :1], terms[:, 2:3]
    damping = 2 * np.log(Q / REFERENCE_SCALE) * 0.13 * b**2 / np.hypot(1, b / 2)
    profiles = (1 + (0.4 + 0.25 / z**2) * b**2 / 16) ** -4
    return np.asarray(profiles * np.exp(-np.maximum(damping, 0)))[None]
