"""The kinds of value that the keys of our TOML files take."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    SerializerFunctionWrapHandler,
    Tag,
    model_serializer,
    model_validator,
)

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Sex = Literal["female", "male", "both"]
Measure = Literal["numbers", "biomass"]


def _shape(value: Any) -> str:
    """Which branch of a union a value is written as, so that only that branch reports errors."""
    if isinstance(value, str):
        return "<name>"
    if isinstance(value, dict | BaseModel):
        return "<table>"
    return "<list>" if isinstance(value, list) else "<number>"


def either(expected: str) -> Discriminator:
    return Discriminator(_shape, custom_error_type="shape", custom_error_message=expected)


_Number = Annotated[NonNegative, Tag("<number>")]
_ByAge = Annotated[list[NonNegative], Tag("<list>")]
_ScheduleName = Annotated[str, Tag("<name>")]
_Positives = Annotated[Positive, Tag("<number>")] | Annotated[list[Positive], Tag("<list>")]
PositiveByAge = Annotated[_Positives, either("Write a number or a list by age")]
PositiveBySex = Annotated[_Positives, either("Write a number, or a list for females and males")]
Schedule = Annotated[
    _Number | _ByAge | _ScheduleName, either("Write a number, a list by age or a schedule's name")
]


Names = Annotated[
    list[str], Field(min_length=1), BeforeValidator(lambda v: [v] if isinstance(v, str) else v)
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Span(Section):
    """Whole numbers from `first` to `last`, both included."""

    first: int = Field(ge=0, le=100_000)
    last: int = Field(ge=0, le=100_000)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.first > self.last:
            raise ValueError(f"first ({self.first}) is after last ({self.last}). Swap them")
        return self

    @property
    def values(self) -> range:
        return range(self.first, self.last + 1)


class Bins(Section):
    """Length bins, named by their lower edges."""

    first: NonNegative
    last: Positive
    width: Positive = 1.0  # of the last, where they are uneven
    uneven: list[NonNegative] | None = Field(default=None, alias="edges")

    @model_validator(mode="before")
    @classmethod
    def _from_edges(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "edges" not in given:
            return given
        edges = given["edges"]
        if given.keys() & {"first", "last", "width"}:
            raise ValueError("give either `edges`, or `first`, `last` and `width`")
        numbers = isinstance(edges, list) and all(type(x) in (int, float) for x in edges)
        if not numbers or len(edges) < 2 or any(a >= b for a, b in pairwise(edges)):
            raise ValueError("`edges` must be two numbers or more, from the smallest upward")
        return given | {"first": edges[0], "last": edges[-1], "width": edges[-1] - edges[-2]}

    @model_serializer(mode="wrap")
    def _as_written(self, usual: SerializerFunctionWrapHandler) -> Any:
        return {"edges": self.uneven} if self.uneven else usual(self)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        steps = (self.last - self.first) / self.width
        if not self.uneven and (not 1 - 1e-6 < steps < 1e9 or abs(steps - round(steps)) > 1e-6):
            raise ValueError("last must lie a whole number of widths above first")
        return self

    @property
    def count(self) -> int:
        return len(self.uneven) if self.uneven else round((self.last - self.first) / self.width) + 1

    @property
    def edges(self) -> list[float]:
        return self.uneven or [round(self.first + i * self.width, 10) for i in range(self.count)]

    @property
    def widths(self) -> list[float]:
        if not self.uneven:
            return [self.width] * self.count
        return [*(upper - lower for lower, upper in pairwise(self.uneven)), self.width]

    @property
    def top(self) -> float:
        """Where the last bin would end, if it did not hold all longer fish too."""
        return self.last + self.width

    @property
    def midpoints(self) -> list[float]:
        return [edge + width / 2 for edge, width in zip(self.edges, self.widths, strict=True)]


class ByLength(Section):
    """A curve over length, or its value in each of the stock's bins."""

    at_length: list[NonNegative] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        curve = {key: value for key, value in self if key != "at_length"}
        missing = [key for key, value in curve.items() if value is None]
        if self.at_length is not None and len(missing) < len(curve):
            raise ValueError(f"give either `at_length`, or {' and '.join(curve)}")
        if self.at_length is None and missing:
            raise ValueError(f"give `{'` and `'.join(missing)}` too, or else `at_length` alone")
        return self


class LengthWeight(ByLength):
    a: PositiveBySex | None = None
    b: PositiveBySex | None = None


class MaturityOgive(ByLength):
    l50: float | None = None
    slope: Positive | None = None


Weight = Annotated[
    _Number | _ByAge | _ScheduleName | Annotated[LengthWeight, Tag("<table>")],
    either("Write { a = ..., b = ... }, a list by age or a schedule's name"),
]
Maturity = Annotated[
    _Number | _ByAge | _ScheduleName | Annotated[MaturityOgive, Tag("<table>")],
    either("Write { l50 = ..., slope = ... }, a list by age or a schedule's name"),
]


def long_form(key: str) -> BeforeValidator:
    """Let a bare value stand for a table holding it under `key`."""
    return BeforeValidator(lambda v: v if isinstance(v, dict | BaseModel) else {key: v})
