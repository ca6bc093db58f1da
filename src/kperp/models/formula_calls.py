"""Calls a user's Formula, and explains what is wrong with one."""

import inspect
from typing import Any

import numpy as np
from scipy.special import j0

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.io.plugins import imported
from kperp.models.formula import Formula, Parameter
from kperp.models.places import Domain, Places
from kperp.numerics.b_grid import B_MAX, b_grid, fade
from kperp.numerics.quadrature import gauss
from kperp.numerics.radial import RadialNodes

_KEY = "stage2.model"
_VARIABLES = {"profile": "k", "profile_b": "b"}
# The nodes of the transform from b to k, for each unit of the largest phase b·k.
_NODES_PER_PHASE = 2
# Stands for b = 0, at which a formula may divide by zero.
_TINY_B = 1e-6


class CalledFormula:
    """The Formula that "module:Class" names, as a function of θ, which has a unit normal prior.

    θ has a last axis over `names`, and a first over the places at which it is used.
    """

    def __init__(self, name: str, domain: Domain) -> None:
        self._name, self._domain = name, domain
        kind = imported(name, _KEY)
        if not issubclass(kind, Formula):
            raise self._fault("is no subclass of kperp.models.Formula")
        self._parameters = self._checked_parameters(kind.parameters)
        methods = [method for method in _VARIABLES if hasattr(kind, method)]
        if len(methods) != 1:
            raise self._fault("needs exactly one of the methods `profile` and `profile_b`")
        self._method, self._variable = methods[0], _VARIABLES[methods[0]]
        try:
            self._function = getattr(kind(), self._method)
        except TypeError as error:
            raise self._fault(f"must take no arguments when it is made ({error})") from None
        self._arguments = self._checked_arguments()
        labels = domain.labels[: domain.grid.label.max() + 1]
        self._columns: dict[str, slice] = {}
        self.names: list[str] = []
        for title, parameter in self._parameters.items():
            split = parameter.per_label and len(labels) > 1
            names = [f"{title}_{label}" for label in labels] if split else [title]
            self._columns[title] = slice(len(self.names), len(self.names) + len(names))
            self.names += names

    def natural(self, theta: Array) -> Array:
        """The parameters in the user's own units, along the last axis."""
        values = np.empty(theta.shape)
        for title, prior in self._parameters.items():
            step = prior.width * theta[..., self._columns[title]]
            scaled = prior.mean * np.exp(step) if prior.positive else prior.mean + step
            values[..., self._columns[title]] = scaled
        return values

    def in_widths(self, values: Array) -> Array:
        """The inverse of `natural`: the parameters in widths of their priors."""
        theta = np.empty(values.shape)
        for title, prior in self._parameters.items():
            value = values[..., self._columns[title]]
            step = np.log(value / prior.mean) if prior.positive else value - prior.mean
            theta[..., self._columns[title]] = step / prior.width
        return theta

    def in_k(self, theta: Array, places: Places, nodes: RadialNodes) -> Array:
        """s before its taper, with unit mass after it, of shape (..., places, nodes)."""
        if self._variable == "k":
            shape = self._called(theta, places, nodes.k)
        else:
            b, db = gauss(0, B_MAX, int(_NODES_PER_PHASE * B_MAX * nodes.k_max))
            shape = (
                self._called(theta, places, b) @ ((b * db * fade(b)) * j0(nodes.k[:, None] * b)).T
            )
        return np.asarray(shape / (shape @ nodes.moment(0))[..., None])

    def in_b(self, theta: Array, places: Places, b: Array, nodes: RadialNodes) -> Array:
        """s̃, which is 1 at b = 0, of shape (..., places, b). `nodes` serve a formula in k."""
        if self._variable == "k":
            return np.asarray(self.in_k(theta, places, nodes) @ nodes.hankel(b))
        values = self._called(theta, places, np.r_[_TINY_B, b])
        return np.asarray(values[..., 1:] / values[..., :1])

    def check(self, nodes: RadialNodes) -> None:
        """Refuse a formula whose values at the start cannot be a profile, or a dead parameter."""
        places, count = self._domain.grid, len(self.names)
        at = nodes.k if self._variable == "k" else np.r_[_TINY_B, b_grid()]
        trials = np.r_[np.zeros((1, count)), 0.1 * np.eye(count)][:, None]
        start, *moved = self._called(np.repeat(trials, len(places), axis=1), places, at)
        faults = {
            "is not finite": ~np.isfinite(start),
            "is negative": (start < 0) & ((self._variable == "k") | (at == at[0])),
            "is zero": (start == 0) & ~start.any(axis=1, keepdims=True),
            "does not fall (is a sign wrong?)": (start >= start.max(axis=1, keepdims=True))
            & (at == at[-1]),
        }
        for fault, where in faults.items():
            for place, node in np.argwhere(where)[:1]:
                raise self._fault(
                    f"{fault} at x = {places.x[place]:.3g}, {self._variable} = {at[node]:.3g}, "
                    "with every parameter at the mean of its prior"
                )
        if np.array_equal(moved, np.broadcast_to(start, np.shape(moved))):
            raise self._fault("does not depend on any of its parameters")

    def _called(self, theta: Array, places: Places, at: Array) -> Array:
        """What the user's method returns, of shape (..., places, at)."""
        values, rows = self.natural(theta), np.arange(len(places))
        given = {
            self._variable: at,
            "x": places.x[:, None],
            "Q": places.Q[:, None],
            "label": np.array(self._domain.labels or [""])[places.label][:, None],
        }
        for title, columns in self._columns.items():
            column = np.minimum(columns.start + places.label, columns.stop - 1)
            given[title] = values[..., rows, column][..., None]
        shape = (*theta.shape[:-1], len(at))
        try:
            # A trial step may overflow; training then rejects it.
            with np.errstate(all="ignore"):
                result = self._function(**{name: given[name] for name in self._arguments})
        except Exception as error:
            raise self._fault(
                f"fails in `{self._method}` with {type(error).__name__}: {error}. Its arguments "
                "are arrays that broadcast, so use NumPy's functions, and np.where for an `if`"
            ) from error
        result = np.asarray(result)
        if result.dtype.kind not in "fi" or result.shape != shape:
            raise self._fault(
                f"returns {result.dtype} of shape {result.shape} from `{self._method}`, where its "
                f"arguments broadcast to {shape}; give one real number for each element"
            )
        return result.astype(float)

    def _checked_parameters(self, parameters: Any) -> dict[str, Parameter]:
        priors = parameters.values() if isinstance(parameters, dict) else ()
        if not priors or not all(isinstance(prior, Parameter) for prior in priors):
            raise self._fault('needs `parameters`, such as {"width": Parameter(0.3, 0.2)}')
        for title in parameters:
            if title in ("x", "Q", "label", *_VARIABLES.values()) or not str(title).isidentifier():
                raise self._fault(f"cannot call a parameter {title!r}; choose another name")
        return dict(parameters)

    def _checked_arguments(self) -> list[str]:
        signature = inspect.signature(self._function).parameters
        arguments = [name for name, about in signature.items() if about.kind != about.VAR_KEYWORD]
        if len(arguments) < len(signature):  # `**parameters` takes those that are not named
            arguments += [name for name in self._parameters if name not in arguments]
        needed = [self._variable, *self._parameters]
        offered = ["x", "label" if self._domain.labels else "Q", *needed]
        for name in arguments:
            if name not in offered:
                raise self._fault(
                    f"asks in `{self._method}` for {name!r}, but this fit offers only "
                    f"{', '.join(offered)}"
                )
        for name in needed:
            if name not in arguments:
                raise self._fault(f"has no argument {name!r} in `{self._method}`")
        return arguments

    def _fault(self, what: str) -> KperpError:
        return KperpError(f"{_KEY}: {self._name} {what}")
