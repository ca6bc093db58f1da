"""The layout of a table that HEPData defines and NangaParbat borrows."""

import math
import re
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, StrictFloat, StrictInt, StrictStr, ValidationError
from pydantic import model_validator as validator

from kperp.data.readers.numbers import number
from kperp.errors import KperpError

Cell = StrictFloat | StrictInt | StrictStr | None
_ENERGY = r"(?:[$ {]|\\[a-z]+){0,6}[kMGT]eV"
_ENERGY_UNIT = re.compile(rf"(?i)(?:\[({_ENERGY}[^][]*)\]|\(({_ENERGY}[^()]*)\))[$ ]*$")


class Part(BaseModel):
    """A piece of a table, whose faults are reported with their place."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    @validator(mode="before")
    @classmethod
    def _no_decimal_comma(cls, part: Any) -> Any:
        # YAML reads {value: 0,785} as the value 0 and a key 785.
        if isinstance(part, dict) and not all(isinstance(key, str) for key in part):
            raise ValueError("a number stands where a key should; write decimal points")
        # An empty `errors:` or `units:` says no more than a missing one.
        if not isinstance(part, dict):
            return part
        given = {key: value for key, value in part.items() if value is not None}
        # A cell such as `no` is text, which YAML 1.1 takes for a switch.
        return given | {"value": str(part["value"])} if type(part.get("value")) is bool else given

    @classmethod
    def parse(cls, document: Any, name: str) -> Self:
        """Validate a document; a fault is reported with its place, counted from 1."""
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            first = error.errors()[0]
            steps = [step + 1 if isinstance(step, int) else step for step in first["loc"]]
            place = " > ".join(str(step) for step in steps if step != "float") or "the table"
            raise KperpError(f"{name}: {place}: {first['msg']}") from error


class _Quantity(Part):
    """Something with a `name` and `units`, where the name may end in a unit of energy."""

    @validator(mode="before")
    @classmethod
    def _unit_out_of_name(cls, part: Any) -> Any:
        name = part.get("name") if isinstance(part, dict) else None
        if not (isinstance(name, str) and (ending := _ENERGY_UNIT.search(name[:500]))):
            return part
        unit = ending[1] or ending[2]
        if (part.get("units") or unit).lower() != unit.lower():
            return part  # Two units contradict each other, and such a name is never understood.
        return part | {"name": name[: ending.start()].strip(), "units": unit}


class Header(_Quantity):
    """A variable's name and units, or NangaParbat's title and label."""

    name: str = ""
    units: str | None = None
    title: str = ""
    ylabel: str = ""


def named(heading: str) -> dict[str, str]:
    """The name and the units of `PT [GEV]`, as HEPData's CSV and JSON join them."""
    found = re.fullmatch(r"(?s)(.*?) ?\[([^][]*)\](?:__[0-9]+)?", heading[:500])
    return {"name": found[1], "units": found[2]} if found else {"name": heading}


class Qualifier(_Quantity):
    """A condition that holds for a whole variable, such as its mass bin."""

    name: str
    units: str | None = None
    value: Cell = None
    low: Cell = None
    high: Cell = None
    integrate: bool = False
    # NangaParbat's lepton cuts
    pTmin: Cell = None
    etamin: Cell = None
    etamax: Cell = None
    # Its cuts in SIDIS
    W: Cell = None
    ymin: Cell = None
    ymax: Cell = None


class Asymmetric(Part):
    """The two sides of an `asymerror`."""

    plus: Cell = None
    minus: Cell = None


class Error(Part):
    """One labelled error of a point, in HEPData's or NangaParbat's spelling."""

    label: str = ""
    symerror: Cell = None
    asymerror: Asymmetric | None = None
    value: Cell = None


class Point(Part):
    """A value with its errors, or a bin of an axis."""

    value: Cell = None
    low: Cell = None
    high: Cell = None
    errors: list[Error] = []
    factor: Cell = None  # NangaParbat multiplies its prediction by this

    def centre(self, where: str) -> float:
        """The value, or else the middle of the bin."""
        if math.isnan(value := number(self.value, where)):
            return (number(self.low, where) + number(self.high, where)) / 2
        return value


class Variable(Part):
    """One column of a table: an axis or a measured quantity."""

    header: Header
    qualifiers: list[Qualifier] = []
    values: list[Point]


class YamlTable(Part):
    """A table in HEPData's layout, which NangaParbat shares."""

    independent_variables: list[Variable]
    dependent_variables: list[Variable]

    def points(self, index: int, name: str) -> list[tuple[str, list[Point], Point]]:
        """(source, place on each axis, point) of one dependent variable."""
        values = self.dependent_variables[index].values
        for axis in self.independent_variables:
            if len(axis.values) != len(values):
                raise KperpError(
                    f"{name}: variable {index + 1} has {len(values)} values for "
                    f"{len(axis.values)} qT bins"
                )
        return [
            (
                f"{name}:variable {index + 1}, point {n + 1}",
                [axis.values[n] for axis in self.independent_variables],
                point,
            )
            for n, point in enumerate(values)
        ]
