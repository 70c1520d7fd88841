"""The keys that describe the fish: `[stock]`, and how their F is solved."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from sca.inputs.settings.random_effects import CovariateEffect
from sca.inputs.settings.values import (
    Bins,
    Maturity,
    NonNegative,
    Positive,
    PositiveBySex,
    Schedule,
    Section,
    Sex,
    Share,
    Span,
    Weight,
    long_form,
)


class MortalityPeriod(Section):
    value: Schedule
    estimate: bool = False
    mean: PositiveBySex | None = None  # that the estimate replaces; if none, that of `value`


class MortalityChange(MortalityPeriod):
    year: int


class NaturalMortality(MortalityPeriod):
    changes: list[MortalityChange] = []
    by_sex: bool = False  # wherever it is estimated
    covariate: CovariateEffect | None = None
    at_ages: Annotated[list[NonNegative], Field(min_length=1)] | None = None  # straight between
    lorenzen_age: int | None = None  # M falls with length, and the parameter is that age's

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        shapes = [key for key in ("at_ages", "lorenzen_age") if getattr(self, key) is not None]
        if len(shapes) > 1:
            raise ValueError("give `at_ages` or `lorenzen_age`, not both")
        if shapes and (not self.estimate or self.changes or self.mean):
            raise ValueError(
                f"`{shapes[0]}` needs `estimate = true`, and no `changes` or `mean`. To hold M, "
                "name it in [fixed]"
            )
        if self.lorenzen_age is not None and not isinstance(self.value, float):
            raise ValueError("with `lorenzen_age`, `value` is the M of that age. Give one number")
        if any(a >= b for a, b in pairwise(self.named_ages)):
            raise ValueError("`at_ages` must rise, by a year or more")
        return self

    @property
    def named_ages(self) -> list[int]:
        """The whole ages that name the parameters of `at_ages`."""
        return [math.ceil(age) for age in self.at_ages or []]

    @model_validator(mode="after")
    def _means_are_of_estimates(self) -> Self:
        periods: list[MortalityPeriod] = [self, *self.changes]
        for period in periods:
            if period.mean is not None and not period.estimate:
                raise ValueError("`mean` is for an M that is estimated. Remove it")
            if isinstance(period.mean, list) and not (self.by_sex and len(period.mean) == 2):
                raise ValueError("give one `mean`, or with `by_sex` two: females, then males")
        return self


class Spawning(Section):
    timing: Share = 0.0
    weight: Weight | None = None
    f_before: Schedule | None = None  # the share of the year's F that precedes it; else `timing`
    m_before: Schedule | None = None
    first_age: int | None = None  # younger fish do not spawn, whatever their length

    @property
    def by_shares(self) -> bool:
        return self.f_before is not None or self.m_before is not None


class EquilibriumCatch(Section):
    catch: Positive
    sd: Positive


class Platoons(Section):
    """Each sex is split into slow and fast growers, which keep their rank for life."""

    shares: Annotated[list[Positive], Field(min_length=2, max_length=9)]  # of recruits

    @field_validator("shares")
    @classmethod
    def _sum_to_one(cls, shares: list[float]) -> list[float]:
        if abs(sum(shares) - 1) > 0.01:
            raise ValueError(f"they sum to {sum(shares):g}. Give shares that sum to 1")
        return shares


class Initial(Section):
    last_free_age: int | None = None
    mortality_by_sex: bool = False
    equilibrium: Literal["unfished", "fished", "first-year"] | None = None
    sd: Positive | None = None  # of each free age's log about that equilibrium
    fisheries: list[str] = []  # those with an F of their own in a "fished" equilibrium
    catch: dict[str, EquilibriumCatch] = {}  # by fishery
    recruits: Literal["unfished", "on-curve"] | None = None  # if none, they are estimated
    random: bool = False  # Laplace's method integrates the first year's numbers out, as SAM does


class Stock(Section):
    years: Span
    ages: Span
    plus_group: bool = True  # if false, no fish outlives the last age
    lengths: Bins | None = None
    sexes: list[Sex] = ["both"]
    female_share: Annotated[float, Field(gt=0, lt=1)] | None = None  # of recruits
    settlement: Annotated[float, Field(ge=0, lt=1)] = 0.0  # when in the year recruits arrive
    platoons: Platoons | None = None
    natural_mortality: Annotated[NaturalMortality, long_form("value")]
    weight: Weight
    maturity: Maturity
    spawning: Spawning = Spawning()
    initial: Initial = Initial()
    catch_equation: Literal["length", "age", "pope"] = "length"

    @field_validator("sexes")
    @classmethod
    def _spawners_first(cls, sexes: list[Sex]) -> list[Sex]:
        if sorted(sexes) not in (["female", "male"], ["both"]):
            raise ValueError('write ["female", "male"], or leave it out for a stock without sexes')
        return sorted(sexes)

    @property
    def sex_shares(self) -> list[float]:
        """Of the recruits."""
        if self.female_share is None:
            return [1 / len(self.sexes)] * len(self.sexes)
        return [self.female_share, 1 - self.female_share]

    @property
    def n_platoons(self) -> int:
        return len(self.platoons.shares) if self.platoons else 1

    @property
    def last_free_age(self) -> int:
        given = self.initial.last_free_age
        return self.ages.last if given is None else given

    @property
    def mortality_periods(self) -> dict[int, MortalityPeriod]:
        """Each period of natural mortality, by its first year."""
        changes = sorted(self.natural_mortality.changes, key=lambda change: change.year)
        return {self.years.first: self.natural_mortality} | {c.year: c for c in changes}


class FFromCatch(Section):
    """How F is solved for the fisheries with `f = "from-catch"`."""

    max_f: Positive = 3.0
    rounds: Annotated[int, Field(ge=1, le=20)] = 5  # the first is Pope's approximation
