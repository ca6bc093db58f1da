"""Monte Carlo replicas from a Hessian set."""

import numpy as np
from scipy.linalg import polar
from scipy.special import ndtri

from kperp.arrays import Array

_PAIRS = 100
_SEED = 20120517


def sample_hessian(values: Array, symmetric: bool, confidence: float) -> Array:
    """Turn (central, error members) along axis 0 into (central, replicas).

        f_k = f_0 + Σ_j R_kj d_j / n,    n = Φ⁻¹(½ + confidence / 200)

    with d_j = (f_2j−1 − f_2j) / 2, or f_j − f_0 for a symmetric set. This is the symmetrised
    sampling of LHAPDF's `randomValueFromHessian`. The replicas' mean is f_0, and their standard
    deviation is the Hessian error √(Σ d_j²) / n.
    """
    central = values[:1]
    shifts = values[1:] - central if symmetric else (values[1::2] - values[2::2]) / 2
    draws = _draws(len(shifts)) / ndtri(0.5 + confidence / 200)
    return np.concatenate([central, central + np.tensordot(draws, shifts, axes=1)])


def _draws(directions: int) -> Array:
    """Normal draws R with exactly zero mean and unit covariance.

    Plain draws would misjudge each error by about 5%, and in the same way in every run.
    """
    pairs = max(_PAIRS, directions)
    # Unlike Generator's, the stream of RandomState is the same in every NumPy version.
    normal = np.random.RandomState(_SEED).standard_normal((pairs, directions))
    whitened = np.sqrt(pairs) * polar(normal)[0]
    return np.concatenate([whitened, -whitened])
