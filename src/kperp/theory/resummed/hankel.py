"""∫ db b J0(bk) g(b) for any k, from the values of g on one fixed grid.

g is taken as a polynomial in each cell of b, and the Bessel function is integrated against those
polynomials (Filon's method). So the grid need resolve only g, and never the oscillation.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.special import erfc, j0

from kperp.arrays import Array
from kperp.numerics.b_grid import b_grid, fade
from kperp.numerics.quadrature import gauss, lagrange

_CELL_NODES = 8
# A smooth g contributes nothing once J0 has made this phase, so J0 is faded out there.
_FADE_PHASE, _FADE_WIDTH, _LAST_PHASE = 90.0, 10.0, 135.0


class Hankel:
    """The transform on 0 < b < b_max. The integrand is faded out from 0.6 b_max on.

    `b` holds the nodes of the cells. The learned factor is smoother than the rest, and is needed
    only on `learned_b`, from which the matrix `from_learned` interpolates it to `b`.
    """

    def __init__(self, b_max: float, fineness: int = 1) -> None:
        self._b_max, self._fineness, self._order = b_max, fineness, _CELL_NODES * fineness
        # The cells are narrow where μ_b crosses the bottom mass, since g steps there.
        outer = np.geomspace(0.3, b_max, 1 + int(np.ceil(np.log(b_max / 0.3) / 0.36)))
        inner = np.geomspace(5e-4, 0.05, 9)
        self._edges = np.concatenate([[0], inner, np.linspace(0.075, 0.275, 9), outer])
        self._nodes, self._weights = gauss(self._edges[:-1], self._edges[1:], self._order)
        self._unit_nodes = gauss(0, 1, self._order)[0]
        self._rules: dict[int, list[tuple[Array, Array]]] = {}
        self.b = self._nodes.ravel()
        self.learned_b = b_grid(fineness, b_max)
        self.from_learned = lagrange(np.arcsinh(self.learned_b), np.arcsinh(self.b))

    def weights(self, k: Array) -> Array:
        """w of shape (k, b), for which ∫ db b J0(bk) g(b) = w @ g(self.b)."""
        result = np.zeros((len(k), *self._nodes.shape))
        octaves = np.ceil(np.log2(np.maximum(k, 0.5))).astype(int)
        for octave in np.unique(octaves):
            rows = np.flatnonzero(octaves == octave)
            for cell, (b, matrix) in enumerate(self._rule(int(octave))):
                phase = k[rows, None] * b
                bessel = j0(phase)
                if 2.0**octave * b[-1] > _FADE_PHASE - 6 * _FADE_WIDTH:
                    bessel *= erfc((phase - _FADE_PHASE) / _FADE_WIDTH) / 2
                result[rows, cell] = bessel @ matrix
        return result.reshape(len(k), -1)

    def sample(self, g: Callable[[Array], Array], steps: Iterable[Array], rows: int) -> Array:
        """The values on `b` of `rows` functions, each of which jumps at its entry of every step.

        g maps b of shape (rows, n) to (rows, n, columns). In a cell with a jump, g is replaced by
        the polynomial that has the same moments. No cell may hold two jumps of one function.
        """
        values = g(np.broadcast_to(self.b, (rows, len(self.b))))
        cells = values.reshape(rows, *self._nodes.shape, -1)
        for step in steps:
            step = np.minimum(step, self._b_max)
            cell = np.searchsorted(self._edges, step) - 1
            low, high = self._edges[cell], self._edges[cell + 1]
            halves = gauss(np.stack([low, step], 1), np.stack([step, high], 1), self._order)
            b, db = (part.reshape(rows, -1) for part in halves)
            basis = lagrange(self._unit_nodes, (b - low[:, None]) / (high - low)[:, None])
            moments = (basis * db[..., None]).swapaxes(1, 2) @ g(b)
            cells[np.arange(rows), cell] = moments / self._weights[cell, :, None]
        return cells.reshape(values.shape)

    def _rule(self, octave: int) -> list[tuple[Array, Array]]:
        """For k up to 2^octave, each cell's nodes and its matrix from J0 on them to the weights."""
        if octave not in self._rules:
            k = 2.0**octave
            reach = 2 * _LAST_PHASE / k if k > 0.5 else np.inf
            self._rules[octave] = []
            for low, high in zip(self._edges[:-1], self._edges[1:], strict=True):
                if low >= reach:
                    break
                end = min(high, reach)
                for_fade = 10 if end > self._b_max / 2 else 0
                count = _CELL_NODES + 1 + for_fade + int(0.4 * k * (end - low))
                b, db = gauss(low, end, count * self._fineness)
                basis = lagrange(self._unit_nodes, (b - low) / (high - low))
                self._rules[octave].append((b, (b * db * fade(b, self._b_max))[:, None] * basis))
        return self._rules[octave]
