"""A PDF set as a table of x·f, interpolated by bicubic splines."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.pdf.nodes import Q_variable, x_variable

# Format 1 holds PIDS. Format 2 holds any partons, which a reader of format 1 would mix up.
FORMAT_VERSION = 2
PIDS = (-3, -2, -1, 1, 2, 3, 21)
ALL_PIDS = (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 21)

_TEXTS = ("name", "digest", "description")
_ARRAYS = ("x", "Q", "values", "couplings")
# A value that misses the table's edge by rounding alone is on the edge.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class PdfTable:
    """x·f(x, Q) of every member, and α_s(Q) of the central one.

    Member 0 is the central value, and the others are equiprobable Monte Carlo replicas.
    """

    name: str
    digest: str
    description: str
    x: Array = field(repr=False)
    Q: Array = field(repr=False)  # a repeated node splits the spline there
    values: Array = field(repr=False)  # x·f, of shape (members, pids, x, Q)
    couplings: Array = field(repr=False)  # α_s at each Q, or NaN
    pids: tuple[int, ...] = PIDS
    masses: tuple[float, ...] = ()  # of charm and bottom in GeV, where the table holds them

    @property
    def members(self) -> int:
        """How many there are, member 0 included."""
        return len(self.values)

    @property
    def x_range(self) -> tuple[float, float]:
        return float(self.x[0]), float(self.x[-1])

    @property
    def Q_range(self) -> tuple[float, float]:
        return float(self.Q[0]), float(self.Q[-1])

    def member(self, number: int) -> Self:
        """A table that holds only this member."""
        return replace(self, values=self.values[number : number + 1])

    def xf(self, pid: int, x: ArrayLike, Q: ArrayLike, members: ArrayLike | None = None) -> Array:
        """x·f of shape (members, *broadcast shape); `members` lists the ones wanted, or is all."""
        if pid not in self.pids:
            raise KperpError(f"no parton with id {pid!r}; the PDF table holds {list(self.pids)}")
        x, Q = np.broadcast_arrays(self._inside("x", x), self._inside("Q", Q))
        knots, coefficients = self._spline
        chosen = coefficients[:, :, self.pids.index(pid), self._chosen(members)]
        if not x.size or not chosen.size:
            return np.zeros((chosen.shape[-1], *x.shape))
        where = np.stack([x_variable(x.ravel()), Q_variable(Q.ravel())], axis=-1)
        found = NdBSpline(knots, chosen, 3)(where).T.reshape(-1, *x.shape)
        return np.where(x < 1, found, 0.0)

    def alpha_s(self, Q: ArrayLike) -> Array:
        """The strong coupling of the central member."""
        if not np.all(self.couplings > 0):
            raise KperpError(
                f"{self.name} does not tabulate α_s (AlphaS_Type: ipol) for all of "
                f"{self.Q[0]:g} ≤ Q ≤ {self.Q[-1]:g} GeV, and only LHAPDF can then compute it; "
                "install LHAPDF's Python module, or choose another PDF set"
            )
        in_Q = self._cardinal_splines[1]
        return 1 / BSpline(in_Q.t, in_Q.c @ (1 / self.couplings), 3)(
            Q_variable(self._inside("Q", Q))
        )

    def x_basis(self, x: Array) -> Any:
        """The sparse matrix B for which x·f at the points `x` is B @ `x_coefficients`."""
        return BSpline.design_matrix(
            x_variable(self._inside("x", x)), self._cardinal_splines[0].t, 3, extrapolate=True
        )

    def Q_basis(self, Q: Array) -> Any:
        """The same as `x_basis`, for the second axis of `coefficients`."""
        return BSpline.design_matrix(
            Q_variable(self._inside("Q", Q)), self._cardinal_splines[1].t, 3, extrapolate=True
        )

    def x_weights(self, x: Array) -> Array:
        """The weights, along a new last axis, that interpolate `values` from its nodes to x."""
        return np.asarray(self._cardinal_splines[0](x_variable(self._inside("x", x))))

    def Q_weights(self, Q: Array) -> Array:
        """The same as `x_weights`, for the nodes in Q."""
        return np.asarray(self._cardinal_splines[1](Q_variable(self._inside("Q", Q))))

    @property
    def coefficients(self) -> Array:
        """The spline's coefficients, of shape (x nodes, Q nodes, pids, members)."""
        return self._spline[1]

    def x_coefficients(self, Q: float) -> dict[int, Array]:
        """Each parton's spline coefficients at one scale, of shape (members, x nodes)."""
        (_, knots), coefficients = self._spline
        at_Q = BSpline(knots, np.eye(len(self.Q)), 3)(Q_variable(self._inside("Q", Q)))
        return dict(zip(self.pids, np.einsum("q,xqpm->pmx", at_Q, coefficients), strict=True))

    def to_group(self, group: Any) -> None:
        """Write the table into an HDF5 group."""
        group.attrs["pdf_format_version"] = 1 if self.pids == PIDS else FORMAT_VERSION
        group.attrs["pids"] = self.pids
        if self.masses:
            group.attrs["masses"] = self.masses
        for key in _TEXTS:
            group.attrs[key] = getattr(self, key)
        for key in _ARRAYS:
            data = getattr(self, key)
            group.create_dataset(
                key, data=data, chunks=data.shape, compression="gzip", shuffle=True, fletcher32=True
            )

    @classmethod
    def from_group(cls, group: Any) -> Self:
        """Read what `to_group` wrote."""
        version = group.attrs.get("pdf_format_version")
        if version not in (1, FORMAT_VERSION):
            raise KperpError(
                f"{group.file.filename} holds no PDF table of format 1 or {FORMAT_VERSION} "
                f"(found {version}); make it again with this version of kperp"
            )
        parts: dict[str, Any] = {key: str(group.attrs[key]) for key in _TEXTS}
        parts["pids"] = tuple(int(pid) for pid in group.attrs.get("pids", PIDS))
        parts["masses"] = tuple(float(mass) for mass in group.attrs.get("masses", ()))
        return cls(**parts, **{key: group[key][()] for key in _ARRAYS})

    @cached_property
    def _spline(self) -> tuple[tuple[Array, Array], Array]:
        """The knots in x and Q, and coefficients of shape (x, Q, pids, members)."""
        in_x, in_Q = self._cardinal_splines
        # As matrix products, which are several times quicker than solving for every member.
        along_x = np.tensordot(in_x.c, self.values.transpose(2, 3, 1, 0), 1)
        coefficients = in_Q.c @ along_x.reshape(len(self.x), len(self.Q), -1)
        return (in_x.t, in_Q.t), coefficients.reshape(along_x.shape)

    @property
    def _cardinal_splines(self) -> tuple[BSpline, BSpline]:
        """In x and in Q, the splines that are 1 at one node and 0 at the others."""
        return _cardinal_splines(tuple(self.x.tolist()), tuple(self.Q.tolist()))

    def _inside(self, symbol: str, given: ArrayLike) -> Array:
        low, high = self.x_range if symbol == "x" else self.Q_range
        values = np.asarray(given, dtype=float)
        inside = (values >= low * (1 - _ROUNDING)) & (values <= high * (1 + _ROUNDING))
        if not inside.all():
            raise KperpError(
                f"{symbol} = {values[~inside].flat[0]:g} is outside the table of {self.name}, "
                f"which covers {low:g} ≤ {symbol} ≤ {high:g}"
            )
        return np.asarray(np.clip(values, low, high))

    def _chosen(self, members: ArrayLike | None) -> Array:
        every = np.arange(self.members)
        chosen = every if members is None else np.ravel(members)
        unknown = chosen[~np.isin(chosen, every)]
        if unknown.size:
            raise KperpError(f"{self.name} has members 0 to {every[-1]}, not {unknown[0]}")
        return chosen.astype(int)


@lru_cache(maxsize=16)
def _cardinal_splines(x: tuple[float, ...], Q: tuple[float, ...]) -> tuple[BSpline, BSpline]:
    """They are kept, since the tables of members and of replicas have the nodes of their set."""
    in_x = make_interp_spline(x_variable(np.array(x)), np.eye(len(x)))
    return in_x, BSpline(*_fit_in_Q(np.array(Q), np.eye(len(Q))), 3)


def _fit_in_Q(Q: Array, values: Array) -> tuple[Array, Array]:
    """Knots and coefficients of a cubic spline along axis 0 that breaks at repeated nodes."""
    breaks = np.flatnonzero(np.diff(Q) == 0) + 1
    pieces = [
        make_interp_spline(Q_variable(nodes), part)
        for nodes, part in zip(np.split(Q, breaks), np.split(values, breaks), strict=True)
    ]
    knots = np.concatenate([pieces[0].t, *(piece.t[4:] for piece in pieces[1:])])
    return knots, np.concatenate([piece.c for piece in pieces])
