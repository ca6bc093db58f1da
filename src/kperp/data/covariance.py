"""A correlation matrix as an uncorrelated part and a few fully correlated sources."""

import numpy as np

from kperp.arrays import Array

# The most by which the χ² of any vector of residuals may change, relatively.
ACCURACY = 0.1
_ITERATIONS = 200
_MOST_FITTED = 15


def decompose(correlation: Array) -> tuple[Array, Array]:
    """(u, S) with diag(u²) + S Sᵀ ≈ the positive-definite matrix, and the same diagonal.

    Factor analysis, with the fewest sources that meet ACCURACY. Failing that, u² is the smallest
    eigenvalue and the sources are the other eigenvectors, which is exact.
    """
    values, vectors = np.linalg.eigh(correlation)
    whiten = vectors / np.sqrt(values)
    sources = (vectors * np.sqrt(values - values[0]))[:, :0:-1]
    for count in range(min(len(values) - 1, _MOST_FITTED + 1)):
        # The floor keeps every point an error of its own.
        trial = _factors(correlation, count, floor=values[0] / 2)
        model = trial @ trial.T
        np.fill_diagonal(model, 1)
        ratios = np.linalg.eigvalsh(whiten.T @ model @ whiten)
        own = 1 - (trial**2).sum(axis=1)
        if own.min() > values[0] / 4 and np.abs(1 / ratios - 1).max() <= ACCURACY:
            sources = trial
            break
    # An eigenvector's sign depends on the library; fix it, so that tables are reproducible.
    largest = sources[np.abs(sources).argmax(axis=0), np.arange(sources.shape[1])]
    return np.sqrt(1 - (sources**2).sum(axis=1)), sources * np.sign(largest)


def _factors(correlation: Array, count: int, floor: float) -> Array:
    """Maximum-likelihood loadings, by alternating between them and the uncorrelated part."""
    own = 1 / np.diag(np.linalg.inv(correlation))
    for _ in range(_ITERATIONS):
        scale = np.sqrt(own)
        values, vectors = np.linalg.eigh(correlation / np.outer(scale, scale))
        loadings = (scale[:, None] * vectors * np.sqrt(np.maximum(values - 1, 0)))[:, ::-1][
            :, :count
        ]
        own = np.maximum(1 - (loadings**2).sum(axis=1), floor)
    return np.asarray(loadings)
