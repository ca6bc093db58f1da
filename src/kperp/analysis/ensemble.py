"""Trained replicas as the functions that users call: profiles, PDFs, and the TMDs of both."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from kperp.analysis.arguments import aligned, broadcastable, checked, convergent
from kperp.analysis.narrowing import PriorReplicas, narrowed
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.errors import KperpError, UnfittedHadron
from kperp.features import COLLINS_SOPER, FACTORISED_TMDS, NUCLEI, Features, require
from kperp.models.broadening import BROADENING_MODEL, path_length
from kperp.models.places import Places
from kperp.pdf.shifts import ShiftedPdf
from kperp.theory.distribution import PROTON, Tmds, fragmenting_into
from kperp.theory.point_kernels import convolution
from kperp.theory.replicas import Replicas, Rows
from kperp.theory.scattered import ScatteredProfile
from kperp.theory.support import Support
from kperp.theory.theory import Theory

# Bounds the memory of a convolution at scattered points.
_POINTS_AT_ONCE = 2048


class Ensemble(Replicas):
    """Replicas with the settings of their fit, whose calls check their arguments.

    Results have the shape (replicas, *broadcast shape). Momenta are in GeV, and b in GeV⁻¹. The
    arguments after `config` are those of `Replicas`.
    """

    def __init__(
        self,
        config: Config,
        theory: Theory,
        weights: Mapping[str, Rows],
        shifted: Mapping[str, ShiftedPdf],
        nuisances: Mapping[str, Array] | None = None,
        precision: type = float,
    ) -> None:
        super().__init__(theory, config.stage2, weights, shifted, nuisances, precision)
        self.config = config
        self._supports: dict[str, Support] = {}

    def part(self, rows: slice | Array, precision: type | None = None) -> "Ensemble":
        """Some of the replicas, in another precision if one is given."""
        return Ensemble(self.config, self.theory, *self._of_rows(rows), precision or self.precision)

    @cached_property
    def provides(self) -> Features:
        """What this fit has, of all that a figure, study, table or export may require."""
        return self.theory.provides(self.stage2)

    @property
    def support(self) -> Support:
        """The region in which the fitted points constrain the proton's TMDs."""
        return self.support_of(PROTON)

    def support_of(self, hadron: str) -> Support:
        """The region in which the fitted points constrain a hadron's TMDs."""
        if hadron not in self._supports:
            name = self.distribution(hadron).name
            self._supports[hadron] = self.theory.support(self.config.cuts, name)
        return self._supports[hadron]

    def supported(
        self,
        x: ArrayLike,
        k: ArrayLike,
        Q: ArrayLike,
        pid: int | None = None,
        *,
        hadron: str = PROTON,
    ) -> Array:
        """Whether fitted points constrain the TMDs there; elsewhere they are extrapolation.

        With a `pid`, that flavour's TMD must also be positive at (x, Q), with a relative band of
        under a third of the prior's.
        """
        support, arguments = self.support_of(hadron), broadcastable(x=x, k=k, Q=Q)
        inside = support(*arguments)
        if pid is None:
            return inside
        pid, result = self._parton(pid, hadron), inside.copy()
        if len(self) < 2 or not self.config.effective_sampling.data:
            raise KperpError(
                "`supported` with a `pid` judges the band, which needs replicas of fluctuated data"
            )
        xs, _, Qs = (values[inside] for values in np.broadcast_arrays(*arguments))
        (xs, Qs), index = np.unique([xs, Qs], axis=1, return_inverse=True)
        tmds = self.tmds(hadron), self._prior.tmds(hadron)
        result[inside] = narrowed(*tmds, pid, xs, Qs, support.k_limit(Qs))[index]
        return result

    @cached_property
    def _prior(self) -> PriorReplicas:
        return PriorReplicas(self)

    def tmd(
        self,
        pid: int,
        x: ArrayLike,
        k: ArrayLike,
        Q: ArrayLike,
        *,
        mu: ArrayLike | None = None,
        hadron: str = PROTON,
    ) -> Array:
        """f(x, k; Q), not x·f, in GeV⁻², each replica with its own PDF.

        It is taken at ζ = Q², and at μ = Q unless a fit with evolution is given `mu`.
        """
        function = partial(self.tmds(hadron).k_space, self._parton(pid, hadron))
        return self._at_scale(mu, function, x=x, k=k, Q=Q)

    def tmd_b(
        self,
        pid: int,
        x: ArrayLike,
        b: ArrayLike,
        Q: ArrayLike,
        *,
        mu: ArrayLike | None = None,
        hadron: str = PROTON,
    ) -> Array:
        """f̃(x, b; Q) = ∫ d²k e^{ik·b} f, with b in GeV⁻¹. `mu` is as in `tmd`."""
        function = partial(self.tmds(hadron).b_space, self._parton(pid, hadron))
        return self._at_scale(mu, function, x=x, b=b, Q=Q)

    def fragmentation(
        self, pid: int, z: ArrayLike, P: ArrayLike, Q: ArrayLike, hadron: str = "pi+"
    ) -> Array:
        """The TMD FF D(z, P; Q), not z·D, in GeV⁻², of the quark `pid` into π±, K± or h±.

        P is the hadron's transverse momentum about the quark. It holds no factor ω.
        """
        in_k = partial(self._fragmenting(hadron).k_space, self._parton(pid, PROTON))
        return self._evaluated(lambda z, P, Q: in_k(z, P / z, Q), z=z, P=P, Q=Q)

    def fragmentation_b(
        self, pid: int, z: ArrayLike, b: ArrayLike, Q: ArrayLike, hadron: str = "pi+"
    ) -> Array:
        """D̃(z, b; Q) = ∫ d²P e^{iP·b/z} D / z², with b in GeV⁻¹."""
        in_b = partial(self._fragmenting(hadron).b_space, self._parton(pid, PROTON))
        return self._evaluated(in_b, z=z, b=b, Q=Q)

    def collins_soper(self, b: ArrayLike, mu: ArrayLike) -> Array:
        """The Collins-Soper kernel K(b, μ) = ∂ ln f̃ / ∂ ln √ζ, of a fit with evolution."""
        require(self.provides, [COLLINS_SOPER], "`collins_soper`")
        return self._evaluated(self.tmds().collins_soper, b=b, mu=mu)

    def broadening(self, A: ArrayLike) -> Array:
        """a (A^{1/3} − 1) in GeV²: what a nucleus of A nucleons adds to the intrinsic ⟨k²⟩.

        It is zero up to deuterium, and a itself at A = 8.
        """
        if BROADENING_MODEL not in self.weights:
            raise UnfittedHadron(f"this fit has no `broadening` of nuclei; {NUCLEI.remedy}")
        (A,) = broadcastable(A=A)
        if not np.all((np.asarray(A) >= 1) & np.isfinite(A)):
            raise KperpError("A is a number of nucleons, so it must be finite and at least 1")
        # The curve is a b²/4.
        return np.multiply.outer(self.curve(BROADENING_MODEL, np.array(2.0)), path_length(A))

    def collinear(self, pid: int, x: ArrayLike, Q: ArrayLike, *, hadron: str = PROTON) -> Array:
        """f(x; Q) of each replica: its PDF member, with the shifts that it fitted."""
        return self._evaluated(partial(self.tmds(hadron).collinear, pid), x=x, Q=Q)

    def profile(
        self, x: ArrayLike, k: ArrayLike, Q: ArrayLike, pid: int = 2, *, hadron: str = PROTON
    ) -> Array:
        """s(x, k; Q) in GeV⁻², of unit mass over the plane and zero beyond k_max.

        In an evolved fit it is the intrinsic part, which has no Q and may depend on `pid`:
        it is the u quark's unless another is given.
        """
        x, k, Q = checked(x=x, k=k, Q=Q)
        profile, places = self._profile_at(pid, x, Q, hadron)
        return profile.in_k(places, k)

    def profile_b(
        self, x: ArrayLike, b: ArrayLike, Q: ArrayLike, pid: int = 2, *, hadron: str = PROTON
    ) -> Array:
        """s̃ = ∫ d²k e^{ik·b} s, with b in GeV⁻¹. `pid` is the quark, as in `profile`."""
        x, b, Q = checked(x=x, b=b, Q=Q)
        profile, places = self._profile_at(pid, x, Q, hadron)
        return profile.in_b(places, b)

    def moment(
        self, power: float, x: ArrayLike, Q: ArrayLike, pid: int = 2, *, hadron: str = PROTON
    ) -> Array:
        """⟨kᵖ⟩ = ∫ d²k kᵖ s, for p > −2. `pid` is the quark, as in `profile`."""
        return np.asarray(self.moments([power], x, Q, pid, hadron=hadron)[0])

    def moments(
        self,
        powers: Sequence[float],
        x: ArrayLike,
        Q: ArrayLike,
        pid: int = 2,
        *,
        hadron: str = PROTON,
    ) -> Array:
        """Several moments for the price of one, along a further first axis."""
        if np.ndim(powers) != 1:
            raise KperpError(f"powers = {powers!r} is not a list; `moment` takes a single power")
        powers = [convergent(power, self.stage2.quadrature.k_max) for power in powers]
        x, Q = checked(x=x, Q=Q)
        profile, places = self._profile_at(pid, x, Q, hadron)
        return profile.moments(places, powers)

    def sigma_k(self, x: ArrayLike, Q: ArrayLike, pid: int = 2, *, hadron: str = PROTON) -> Array:
        """The spread √(⟨k²⟩ − ⟨k⟩²). `pid` is the quark, as in `profile`."""
        first, second = self.moments([1, 2], x, Q, pid, hadron=hadron)
        return np.asarray(np.sqrt(second - first**2))

    def kernel(self, qT: ArrayLike, x1: ArrayLike, x2: ArrayLike, Q: ArrayLike) -> Array:
        """S = s(x1) ⊗ s(x2) at qT, in GeV⁻², of a fit without evolution."""
        require(self.provides, [FACTORISED_TMDS], "The kernel S")
        arrays = np.broadcast_arrays(*checked(qT=qT, x1=x1, x2=x2, Q=Q))
        flat = [values.ravel() for values in arrays]
        result = np.empty((len(self), len(flat[0])))
        # Sorting by qT keeps each convolution matrix within few chunks.
        order = np.argsort(flat[0], kind="stable")
        for start in range(0, len(order), _POINTS_AT_ONCE):
            chunk = order[start : start + _POINTS_AT_ONCE]
            q, left, right, mass = (values[chunk] for values in flat)
            result[:, chunk] = self.kernels(partial(convolution, qT=q, x1=left, x2=right, Q=mass))
        return result.reshape(len(self), *arrays[0].shape)

    def _fragmenting(self, hadron: str) -> Tmds:
        return self.tmds(fragmenting_into(hadron))

    def _profile_at(
        self, pid: int, x: Array, Q: Array, hadron: str
    ) -> tuple[ScatteredProfile, Places]:
        distribution = self.distribution(hadron)
        places = distribution.places(self._parton(pid, hadron), x, Q)
        return self.profile_of(distribution.profile_model), places

    def _at_scale(
        self, mu: ArrayLike | None, function: Callable[..., Array], **arguments: ArrayLike
    ) -> Array:
        """As `_evaluated`, for a TMD whose last argument is Q, taken from μ = Q to `mu`."""
        if mu is None:
            return self._evaluated(function, **arguments)
        require(self.provides, [COLLINS_SOPER], "`mu`")

        def at_mu(x: Array, transverse: Array, Q: Array, mu: Array) -> Array:
            # The anomalous dimension is that of a quark, whichever hadron holds it.
            return np.asarray(self.tmds().change_of_scale(Q, mu) * function(x, transverse, Q))

        return self._evaluated(at_mu, **arguments, mu=mu)

    def _evaluated(self, function: Callable[..., Array], **arguments: ArrayLike) -> Array:
        """A function of the TMDs at checked arguments; it is never called with no points."""
        arrays = aligned(**arguments)
        shape = np.broadcast_shapes(*(values.shape for values in arrays))
        return np.empty((len(self), *shape)) if 0 in shape else function(*arrays)

    def _parton(self, pid: int, hadron: str) -> int:
        flavours = self.distribution(hadron).flavours
        if not np.isscalar(pid) or pid not in flavours:
            known = sorted(flavours)
            raise KperpError(f"no TMD for pid {pid!r}: the fit covers the quarks {known}")
        return pid
