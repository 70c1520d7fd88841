"""The keys of a stage model's file."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from sca.ecology.cases import Case
from sca.inputs.settings import NonNegative, Positive, Section, Share

STOCKS = ("eggs", "yolk_sac", "exogenous", "age0", "age1", "age2", "age3plus")
MORTALITIES = ("egg_failure", *(f"{stock}_mortality" for stock in STOCKS[1:-1]))
DELAYS = ("delay_to_age1", "delay_to_age2", "delay_to_age3")
MAX_STEPS = 200_000


class Parameters(Section):
    """Times are in months. A mortality is the share of a stage that dies in it."""

    egg_failure: Share
    yolk_sac_mortality: Share
    exogenous_mortality: Share
    age0_mortality: Share
    age1_mortality: Share
    age2_mortality: Share
    female_fraction: Share
    age2_fraction_spawning: Share
    eggs_per_age2: NonNegative
    eggs_per_age3plus: NonNegative
    time_to_larvae: Positive
    time_to_exogenous: Positive
    time_to_age0: Positive
    delay_to_age1: float = Field(gt=0, le=120)
    delay_to_age2: float = Field(gt=0, le=120)
    delay_to_age3: float = Field(gt=0, le=120)
    life_expectancy: Positive
    spawning_month: float = Field(ge=0, lt=12)


class Initial(Section):
    eggs: NonNegative = 0.0
    yolk_sac: NonNegative = 0.0
    exogenous: NonNegative = 0.0
    age0: NonNegative = 0.0
    age1: NonNegative = 0.0
    age2: NonNegative = 0.0
    age3plus: NonNegative


class Course(Section):
    """A multiplier through time. It is 1 before the first month and held after the last."""

    months: list[NonNegative] = Field(min_length=1)
    multipliers: list[NonNegative] = Field(min_length=1)
    between: Literal["linear", "step"] = "linear"

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.months) != len(self.multipliers):
            raise ValueError("give one multiplier for each month")
        if sorted(set(self.months)) != self.months:
            raise ValueError("list the months in rising order, each once")
        return self

    def at(self, times: np.ndarray) -> np.ndarray:
        if self.between == "linear":
            return np.interp(times, self.months, self.multipliers, left=1.0)
        return np.array([1.0, *self.multipliers])[np.searchsorted(self.months, times, "right")]


def _throughout(value: Any) -> Any:
    return {"months": [0], "multipliers": [value]} if isinstance(value, int | float) else value


Multiplier = Annotated[Course, BeforeValidator(_throughout)]
_NO_CHANGE = Course(months=[0], multipliers=[1])


class Scenario(Section):
    egg_failure: Multiplier = _NO_CHANGE
    yolk_sac_mortality: Multiplier = _NO_CHANGE
    exogenous_mortality: Multiplier = _NO_CHANGE
    age0_mortality: Multiplier = _NO_CHANGE
    age1_mortality: Multiplier = _NO_CHANGE
    age2_mortality: Multiplier = _NO_CHANGE
    fecundity: Multiplier = _NO_CHANGE
    life_expectancy: Multiplier = _NO_CHANGE


class StageCase(Case):
    form: Literal["published", "conserving"] = "conserving"
    months: int = Field(default=240, ge=24)
    time_step: float = Field(default=0.0625, ge=0.001, le=1)
    pulse_months: Positive | None = None  # published form: the egg pulse's length, if not a step
    parameters: Parameters
    initial: Initial
    sensitivity: dict[str, list[float]] = {}
    scenarios: dict[str, Scenario] = {}

    def steps(self, months: float) -> int:
        return round(months / self.time_step)
