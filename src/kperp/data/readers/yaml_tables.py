"""The layout of a table that HEPData defines and NangaParbat borrows."""

import math
from typing import Any

from pydantic import BaseModel, Field, StrictFloat, StrictInt, StrictStr, ValidationError
from pydantic import model_validator as validator

from kperp.data.readers.numbers import number
from kperp.errors import KperpError

Cell = StrictFloat | StrictInt | StrictStr | None


class _Part(BaseModel):
    @validator(mode="before")
    @classmethod
    def _no_decimal_comma(cls, part: Any) -> Any:
        # YAML reads {value: 0,785} as the value 0 and a key 785.
        if isinstance(part, dict) and not all(isinstance(key, str) for key in part):
            raise ValueError("a number stands where a key should; write decimal points")
        return part


class Header(_Part):
    name: str = ""
    units: str | None = None
    title: str = ""
    ylabel: str = ""


class Qualifier(_Part):
    name: str
    units: str | None = None
    value: Cell = None
    low: Cell = None
    high: Cell = None
    integrate: bool = False


class Asymmetric(_Part):
    plus: Cell
    minus: Cell


class Error(_Part):
    label: str = ""
    symerror: Cell = None
    asymerror: Asymmetric | None = None
    value: Cell = None


class Point(_Part):
    value: Cell = None
    low: Cell = None
    high: Cell = None
    errors: list[Error] = []

    def centre(self, where: str) -> float:
        """The value, or else the middle of the bin."""
        if math.isnan(value := number(self.value, where)):
            return (number(self.low, where) + number(self.high, where)) / 2
        return value


class Variable(_Part):
    header: Header
    qualifiers: list[Qualifier] = []
    values: list[Point]


class YamlTable(_Part):
    independent_variables: list[Variable]
    dependent_variables: list[Variable] = Field(min_length=1)

    @classmethod
    def parse(cls, document: Any, name: str) -> "YamlTable":
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            first = error.errors()[0]
            steps = [step + 1 if isinstance(step, int) else step for step in first["loc"]]
            place = " > ".join(str(step) for step in steps if step != "float") or "the table"
            raise KperpError(f"{name}: {place}: {first['msg']}") from error

    def points(self, index: int, name: str) -> list[tuple[str, float, Point]]:
        """(source, qT, point) of one dependent variable, qT being the only independent one."""
        axis, values = self.independent_variables[0].values, self.dependent_variables[index].values
        if len(axis) != len(values):
            raise KperpError(
                f"{name}: variable {index + 1} has {len(values)} values for {len(axis)} qT bins"
            )
        sources = [f"{name}:variable {index + 1}, point {n + 1}" for n in range(len(axis))]
        return [
            (source, qT.centre(f"{source}: qT"), point)
            for source, qT, point in zip(sources, axis, values, strict=True)
        ]
