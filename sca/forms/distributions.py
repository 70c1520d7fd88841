"""The priors that a model file may state. Each is cut to the range of its parameter."""

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Positive = Annotated[float, Field(gt=0)]


class Distribution(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    def __str__(self) -> str:
        values = self.model_dump(exclude_defaults=True)
        name = values.pop("dist")
        return f"{name}({', '.join(f'{key}={value:.4g}' for key, value in values.items())})"


class Normal(Distribution):
    dist: Literal["normal"]
    mean: float
    sd: Positive


class LogNormal(Distribution):
    """`sd` is each value's own spread in the log; `shared_sd` that of a level they share."""

    dist: Literal["lognormal"]
    median: Positive
    sd: Positive
    shared_sd: float = Field(default=0.0, ge=0)


class Uniform(Distribution):
    dist: Literal["uniform"]
    lower: float
    upper: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower >= self.upper:
            raise ValueError("lower must be less than upper")
        return self


class Gamma(Distribution):
    dist: Literal["gamma"]
    shape: Positive
    rate: Positive


class Beta(Distribution):
    dist: Literal["beta"]
    a: Positive
    b: Positive


class LogitNormal(Distribution):
    """Only a default. The logit of a value's place between the bounds is normal about 0."""

    dist: Literal["logit-normal"]
    lower: float
    upper: float
    sd: Positive


Prior = Annotated[Normal | LogNormal | Uniform | Gamma | Beta, Field(discriminator="dist")]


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
