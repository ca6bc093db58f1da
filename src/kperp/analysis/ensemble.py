"""Trained replicas as functions: their profiles, their PDFs, and the TMDs that both make."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kperp.analysis.arguments import aligned, broadcastable, checked, convergent
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.pdf.shifts import ShiftedPdf
from kperp.stage2.profile import Kernels, Profiles, damping, distinct_pairs, hankel_rule
from kperp.theory.bilinear import Form
from kperp.theory.convolution.theory import convolution
from kperp.theory.interface import Theory
from kperp.theory.radial import RadialNodes
from kperp.theory.resummed.collins_soper import MODES
from kperp.theory.support import Support
from kperp.theory.tmds import Tmds

# Bounds the memory of an evaluation at scattered points.
_AT_ONCE = 2048


class Ensemble:
    """Results have shape (replicas, *broadcast shape). Momenta are in GeV.

    `theory` is that of the fitted points.
    `weights` has a row for each replica, and may be an HDF5 dataset. In single `precision` the
    network is three times as quick, but a value moves by 1e-5 with the rest of the call.
    """

    def __init__(
        self,
        config: Config,
        theory: Theory,
        weights: Any,
        pdfs: ShiftedPdf,
        precision: type = float,
    ) -> None:
        self.config, self.theory, self.pdfs = config, theory, pdfs
        self._weights, self._precision = weights, precision
        # The last profiles, which the TMDs of the other flavours will ask for again.
        self._last: tuple[list[Array], Array] | None = None

    def __len__(self) -> int:
        return len(self._weights)

    def part(self, rows: slice | Array, precision: type = float) -> "Ensemble":
        """Some of the replicas."""
        return Ensemble(self.config, self.theory, self._weights[rows], self.pdfs[rows], precision)

    @cached_property
    def support(self) -> Support:
        """The region that the fitted points constrain."""
        return self.theory.support(self.config.cuts)

    def supported(self, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> Array:
        """Whether fitted points constrain the TMDs there; elsewhere they are extrapolation."""
        return self.support(*broadcastable(x=x, k=k, Q=Q))

    @cached_property
    def tmds(self) -> Tmds:
        """What the theory makes of these profiles and PDFs."""
        return self.theory.tmds(self)

    def profile(self, x: ArrayLike, k: ArrayLike, Q: ArrayLike, pid: int = 2) -> Array:
        """s(x, k; Q) in GeV⁻², of unit mass over the plane and zero beyond k_max.

        In an evolved fit it is the intrinsic part, which has no Q and may depend on `pid`:
        it is the u quark's unless another is given.
        """
        asked, last = checked(x=x, k=k, Q=Q), self._last
        asked[0], asked[2] = self._inputs(pid, asked[0], asked[2])
        if last is None or not all(map(np.array_equal, asked, last[0])):
            shape = np.broadcast_shapes(*(values.shape for values in asked))
            radii = np.broadcast_to(asked[1], shape).ravel()
            result = np.empty((len(self), len(radii)))
            for profiles, chunk, pair in self._chunks(asked[0], asked[2], shape):
                for row, weights in zip(result, self._networks(), strict=True):
                    row[chunk] = profiles.at(profiles.table(weights), radii[chunk], pair)
            self._last = last = asked, result.reshape(len(self), *shape)
        return last[1].copy()

    def profile_b(self, x: ArrayLike, b: ArrayLike, Q: ArrayLike, pid: int = 2) -> Array:
        """s̃ = ∫ d²k e^{ik·b} s, with b in GeV⁻¹. `pid` is the quark, as in `profile`."""
        x, b, Q = checked(x=x, b=b, Q=Q)
        shape = np.broadcast_shapes(x.shape, b.shape, Q.shape)
        b = np.broadcast_to(b, shape).ravel()
        result = np.empty((len(self), len(b)))
        for profiles, chunk, pair in self._chunks(*self._inputs(pid, x, Q), shape):
            distinct, index = np.unique(b[chunk], return_inverse=True)
            k, rule = hankel_rule(profiles.k_max, distinct)
            on_a_grid = (pair.max(initial=0) + 1) * len(distinct) < 8 * len(chunk)
            for row, weights in zip(result, self._networks(), strict=True):
                s = profiles.at(profiles.table(weights), k)
                row[chunk] = (
                    (s @ rule)[pair, index] if on_a_grid else np.vecdot(s[pair], rule.T[index])
                )
        return result.reshape(len(self), *shape)

    def transforms(self, first: Array, second: Array, b: Array) -> Array:
        """s̃ (replicas, places, b) at the network's own inputs."""
        profiles = Profiles(self.config.stage2, first, second)
        k, rule = hankel_rule(profiles.k_max, b)
        return np.array([profiles.at(profiles.table(own), k) @ rule for own in self._networks()])

    def damping(self, b: Array) -> Array:
        """g_K(b), the learned part of the Collins-Soper kernel."""
        return damping(self.config.stage2, self._last_weights, b)

    @cached_property
    def _last_weights(self) -> Array:
        return np.array([weights[-MODES:] for weights in self._weights], float)

    def kernel(self, qT: ArrayLike, x1: ArrayLike, x2: ArrayLike, Q: ArrayLike) -> Array:
        """S = s(x1) ⊗ s(x2) at qT, in GeV⁻²."""
        if self.config.evolved:
            raise KperpError("an evolved fit has no kernel S; `kperp predict` gives cross-sections")
        arrays = np.broadcast_arrays(*checked(qT=qT, x1=x1, x2=x2, Q=Q))
        flat = [values.ravel() for values in arrays]
        result = np.empty((len(self), len(flat[0])))
        # Sorting by qT keeps each convolution matrix within few chunks.
        order = np.argsort(flat[0], kind="stable")
        for start in range(0, len(order), _AT_ONCE):
            chunk = order[start : start + _AT_ONCE]
            q, left, right, mass = (values[chunk] for values in flat)
            result[:, chunk] = self.kernels(partial(convolution, qT=q, x1=left, x2=right, Q=mass))
        return result.reshape(len(self), *arrays[0].shape)

    def kernels(self, form: Callable[[RadialNodes, None], Form]) -> Array:
        """Each replica's kernels at the points of a theory, given its `form`."""
        return np.array([*map(Kernels(self.config.stage2, form), self._networks())])

    def tmd(self, pid: int, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> Array:
        """f(x, k; Q), not x·f, in GeV⁻², each replica with its own PDF. μ = √ζ = Q."""
        return self._evaluated(partial(self.tmds.k_space, self._quark(pid)), x=x, k=k, Q=Q)

    def tmd_b(self, pid: int, x: ArrayLike, b: ArrayLike, Q: ArrayLike) -> Array:
        """f̃(x, b; Q) = ∫ d²k e^{ik·b} f, with b in GeV⁻¹."""
        return self._evaluated(partial(self.tmds.b_space, self._quark(pid)), x=x, b=b, Q=Q)

    def collins_soper(self, b: ArrayLike, mu: ArrayLike) -> Array:
        """K(b, μ) = ∂ ln f̃ / ∂ ln √ζ, of an evolved fit."""
        return self.tmds.collins_soper(*aligned(b=b, mu=mu))

    def collinear(self, pid: int, x: ArrayLike, Q: ArrayLike) -> Array:
        """f(x; Q) of each replica: its PDF member, with the shifts that it fitted."""
        x, Q = checked(x=x, Q=Q)
        return self.pdfs.xf(pid, x, Q) / x

    def moment(self, power: float, x: ArrayLike, Q: ArrayLike, pid: int = 2) -> Array:
        """⟨kᵖ⟩ = ∫ d²k kᵖ s, for p > −2. `pid` is the quark, as in `profile`."""
        return np.asarray(self.moments([power], x, Q, pid)[0])

    def moments(self, powers: Sequence[float], x: ArrayLike, Q: ArrayLike, pid: int = 2) -> Array:
        """Several moments for the price of one, along a first axis."""
        powers = [convergent(power, self.config.stage2.quadrature.k_max) for power in powers]
        x, Q = np.broadcast_arrays(*self._inputs(pid, *checked(x=x, Q=Q)))
        result = np.empty((len(powers), len(self), x.size))
        for profiles, chunk, pair in self._chunks(x, Q, x.shape):
            for row, weights in enumerate(self._networks()):
                table = profiles.table(weights)
                for moment, power in zip(result, powers, strict=True):
                    moment[row, chunk] = profiles.moment(table, power)[pair]
        return result.reshape(len(powers), len(self), *x.shape)

    def sigma_k(self, x: ArrayLike, Q: ArrayLike, pid: int = 2) -> Array:
        """The spread √(⟨k²⟩ − ⟨k⟩²). `pid` is the quark, as in `profile`."""
        first, second = self.moments([1, 2], x, Q, pid)
        return np.asarray(np.sqrt(second - first**2))

    def _evaluated(self, function: Callable[..., Array], **arguments: ArrayLike) -> Array:
        """A function of the TMDs at checked arguments; it is never called with no points."""
        arrays = aligned(**arguments)
        shape = np.broadcast_shapes(*(values.shape for values in arrays))
        return np.empty((len(self), *shape)) if 0 in shape else function(*arrays)

    def _quark(self, pid: int) -> int:
        if not np.isscalar(pid) or pid not in self.theory.flavours:
            known = sorted(self.theory.flavours)
            raise KperpError(f"no TMD for pid {pid!r}: the fit covers the quarks {known}")
        return pid

    def _inputs(self, pid: int, x: Array, Q: Array) -> tuple[Array, Array]:
        return self.theory.network_inputs(self._quark(pid), x, Q)

    def _networks(self) -> Iterator[Array]:
        return (weights.astype(self._precision) for weights in self._weights)

    def _chunks(
        self, x: Array, Q: Array, shape: tuple[int, ...]
    ) -> Iterator[tuple[Profiles, Array, Array]]:
        """Evaluators of the distinct (x, Q), the elements that each serves, and their pairs."""
        x, Q, index = distinct_pairs(x, Q)
        index = np.broadcast_to(index, shape).ravel()
        for start in range(0, len(x), _AT_ONCE):
            own = slice(start, start + _AT_ONCE)
            chunk = np.flatnonzero((index >= own.start) & (index < own.stop))
            yield Profiles(self.config.stage2, x[own], Q[own]), chunk, index[chunk] - start
