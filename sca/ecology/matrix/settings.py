"""The keys of a Leslie model's file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sca import limits
from sca.ecology.cases import Case
from sca.inputs.settings import NonNegative, Positive, Section, Share, Span

MAX_DRAWS = 20_000
Survival = Annotated[float, Field(gt=0, le=1)]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


Survivals = Annotated[list[Survival], BeforeValidator(_listed), Field(min_length=1)]


class Power(Section):
    """coefficient x length^exponent"""

    coefficient: Positive
    exponent: float = Field(gt=0, le=10)


class Matrix(Section):
    fecundity: list[NonNegative] = Field(min_length=1, max_length=limits.MAX_AGES)  # from age 1
    survival: Survivals  # from age 1; one value serves for all
    first_year_survival: Survival | None = None  # left out: that of a steady stock
    plus_group: bool = False

    @model_validator(mode="after")
    def _by_age(self) -> Self:
        needed = len(self.fecundity) if self.plus_group else len(self.fecundity) - 1
        if len(self.survival) not in (1, needed):
            raise ValueError(f"give one survival, or one for each of ages 1 to {needed}")
        if not any(self.fecundity[-1:] if self.plus_group else self.fecundity):
            raise ValueError("fecundity must be above 0 at some age, and in a plus group")
        return self


class FromFit(Section):
    first_year_survival: Survival
    eggs_at_age: list[NonNegative] | None = None  # of a mature female, at the fit's ages
    eggs_at_length: Power | None = None
    female_share: Survival = 0.5
    juvenile_survival: Survival | None = None  # a year, from age 1 to the fit's first age
    years: Span | None = None

    @model_validator(mode="after")
    def _one_fecundity(self) -> Self:
        if (self.eggs_at_age is None) == (self.eggs_at_length is None):
            raise ValueError("give either eggs_at_age or eggs_at_length")
        return self


class Uncertainty(Section):
    """Coefficients of variation, for rates that are stated and not estimated."""

    draws: int = Field(default=1000, ge=100, le=MAX_DRAWS)
    first_year_survival_cv: float = Field(default=0.0, ge=0, le=2)
    survival_cv: float = Field(default=0.0, ge=0, le=2)
    fecundity_cv: float = Field(default=0.0, ge=0, le=2)


class Projection(Section):
    years: int = Field(default=100, ge=2, le=limits.MAX_YEARS)
    last_age: int = Field(ge=2, le=limits.MAX_AGES)
    first_mature_age: int = Field(default=1, ge=1)
    initial_numbers: Positive
    first_year_survival: Survival
    survival: Survivals
    age0_length: Positive
    max_increment: Positive
    crowding: NonNegative
    gonad_share: Share = 0.0
    weight: Power
    eggs: Power

    @model_validator(mode="after")
    def _by_age(self) -> Self:
        if len(self.survival) not in (1, self.last_age - 1):
            raise ValueError(f"give one survival, or one for each of ages 1 to {self.last_age - 1}")
        if self.first_mature_age > self.last_age:
            raise ValueError("first_mature_age is above last_age, so no fish would spawn")
        return self


class Management(Section):
    years: Span
    target_length_ratio: Positive = 1.1
    replicates: int | None = Field(default=None, ge=100, le=MAX_DRAWS)  # None: exact if possible


class Scenario(Section):
    action: Literal["adult-removal", "age-group-removal", "age0-mortality", "recruitment-failure"]
    levels: Annotated[list[Share], BeforeValidator(_listed)] = []
    success: Annotated[list[Share], BeforeValidator(_listed), Field(min_length=1)] = [1.0]
    years: Span | None = None  # if only some of the managed years
    ages: list[int] = []  # age-group-removal
    l50: Positive | None = None  # the rest: adult-removal
    l95: Positive | None = None
    natural_deaths: Share | None = None


class LeslieCase(Case):
    matrix: Matrix | None = None
    from_fit: FromFit | None = None
    uncertainty: Uncertainty = Uncertainty()
    projection: Projection | None = None
    management: Management | None = None
    scenarios: dict[str, Scenario] = {}
