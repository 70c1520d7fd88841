"""The kinds of value that the keys of our TOML files take."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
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
    width: Positive = 1.0

    @model_validator(mode="after")
    def _whole(self) -> Self:
        steps = (self.last - self.first) / self.width
        if not 1 - 1e-6 < steps < 1e9 or abs(steps - round(steps)) > 1e-6:
            raise ValueError("last must lie a whole number of widths above first")
        return self

    @property
    def count(self) -> int:
        return round((self.last - self.first) / self.width) + 1

    @property
    def edges(self) -> list[float]:
        return [round(self.first + i * self.width, 10) for i in range(self.count)]

    @property
    def midpoints(self) -> list[float]:
        return [edge + self.width / 2 for edge in self.edges]


class LengthWeight(Section):
    a: Positive
    b: Positive


class MaturityOgive(Section):
    l50: float
    slope: Positive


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
