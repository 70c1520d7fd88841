"""The priors that a model file may state. Each is cut to the range of its parameter."""

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Positive = Annotated[float, Field(gt=0)]


class Distribution(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    def __str__(self) -> str:
        values = self.model_dump(exclude_defaults=True)
        name, of = values.pop("dist"), " of the log" if values.pop("of", None) else ""
        return f"{name}({', '.join(f'{key}={value:.4g}' for key, value in values.items())}){of}"

    @property
    def middle(self) -> float:
        """A typical value of the parameter."""
        raise NotImplementedError

    @property
    def support(self) -> tuple[float, float]:
        """The least and the most that it lets the parameter be."""
        return -math.inf, math.inf


class OfValueOrLog(Distribution):
    """With `of = "log"`, all of its numbers are of the parameter's natural log."""

    of: Literal["value", "log"] = "value"

    def as_value(self, x: float) -> float:
        if self.of == "value":
            return x
        return math.exp(x) if x < 700 else math.inf


class Normal(OfValueOrLog):
    dist: Literal["normal"]
    mean: float
    sd: Positive

    @property
    def middle(self) -> float:
        return self.as_value(self.mean)

    @property
    def support(self) -> tuple[float, float]:
        return self.as_value(-math.inf), math.inf


class LogNormal(Distribution):
    """`sd` is each value's own spread in the log; `shared_sd` that of a level they share."""

    dist: Literal["lognormal"]
    median: Positive
    sd: Positive
    shared_sd: float = Field(default=0.0, ge=0)

    @property
    def middle(self) -> float:
        return self.median

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf


class Interval(OfValueOrLog):
    lower: float
    upper: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower >= self.upper:
            raise ValueError("lower must be less than upper")
        return self

    @property
    def middle(self) -> float:
        return self.as_value((self.lower + self.upper) / 2)

    @property
    def support(self) -> tuple[float, float]:
        return self.as_value(self.lower), self.as_value(self.upper)


class Uniform(Interval):
    dist: Literal["uniform"]


class Gamma(OfValueOrLog):
    dist: Literal["gamma"]
    shape: Positive
    rate: Positive

    @property
    def middle(self) -> float:
        return self.as_value(self.shape / self.rate)

    @property
    def support(self) -> tuple[float, float]:
        return self.as_value(0.0), math.inf


class Beta(Interval):
    dist: Literal["beta"]
    a: Positive
    b: Positive
    lower: float = 0.0
    upper: float = 1.0

    @property
    def middle(self) -> float:
        return self.as_value(self.lower + (self.upper - self.lower) * self.a / (self.a + self.b))


class LogitNormal(Distribution):
    """Only a default. The logit of a value's place between the bounds is normal about 0."""

    dist: Literal["logit-normal"]
    lower: float
    upper: float
    sd: Positive

    @property
    def middle(self) -> float:
        return (self.lower + self.upper) / 2


class Deviate(Distribution):
    """The standard normal of a parameter's deviations, which is part of the model."""

    def __str__(self) -> str:
        return "standard normal"


Prior = Annotated[Normal | LogNormal | Uniform | Gamma | Beta, Field(discriminator="dist")]


def is_of_log(prior: Distribution | None) -> bool:
    return isinstance(prior, OfValueOrLog) and prior.of == "log"


def normal(mean: float, sd: float) -> Normal:
    return Normal(dist="normal", mean=float(mean), sd=float(sd))


def lognormal(median: float, sd: float, shared_sd: float = 0.0) -> LogNormal:
    return LogNormal(dist="lognormal", median=float(median), sd=sd, shared_sd=shared_sd)


class Default(NamedTuple):
    """Where a form's parameter starts, and its prior and range unless the model file says more."""

    start: float
    prior: Distribution
    lower: float = 0.0
    upper: float = math.inf  # finite only if `lower` is
    unit: float = 1.0  # a typical step, for a parameter that may be negative
    above: str | None = None  # if given, all of these are of the excess over that parameter
