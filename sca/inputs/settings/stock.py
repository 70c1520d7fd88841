"""The keys that describe the fish: `[stock]`, `[growth]` and `[recruitment]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from sca.forms.recruitment import RECRUITMENT_FORMS
from sca.inputs.settings.random_effects import CovariateEffect
from sca.inputs.settings.values import (
    Bins,
    Maturity,
    NonNegative,
    Positive,
    PositiveByAge,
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

    @property
    def by_shares(self) -> bool:
        return self.f_before is not None or self.m_before is not None


class Initial(Section):
    last_free_age: int | None = None
    mortality_by_sex: bool = False
    equilibrium: Literal["unfished", "fished", "first-year"] | None = None
    sd: Positive | None = None  # of each free age's log about that equilibrium
    recruits: Literal["unfished", "on-curve"] | None = None  # if none, they are estimated
    random: bool = False  # Laplace's method integrates the first year's numbers out, as SAM does


class Stock(Section):
    years: Span
    ages: Span
    plus_group: bool = True  # if false, no fish outlives the last age
    lengths: Bins | None = None
    sexes: list[Sex] = ["both"]
    natural_mortality: Annotated[NaturalMortality, long_form("value")]
    weight: Weight
    maturity: Maturity
    spawning: Spawning = Spawning()
    initial: Initial = Initial()
    catch_equation: Literal["length", "age"] = "length"

    @field_validator("sexes")
    @classmethod
    def _spawners_first(cls, sexes: list[Sex]) -> list[Sex]:
        if sorted(sexes) not in (["female", "male"], ["both"]):
            raise ValueError('write ["female", "male"], or leave it out for a stock without sexes')
        return sorted(sexes)

    @property
    def last_free_age(self) -> int:
        given = self.initial.last_free_age
        return self.ages.last if given is None else given

    @property
    def mortality_periods(self) -> dict[int, MortalityPeriod]:
        """Each period of natural mortality, by its first year."""
        changes = sorted(self.natural_mortality.changes, key=lambda change: change.year)
        return {self.years.first: self.natural_mortality} | {c.year: c for c in changes}


class GrowthWalks(Section):
    """SD of a year's step in the log. Zero keeps the parameter constant."""

    recruit_length: NonNegative = 0.0
    linf: NonNegative = 0.0
    k: NonNegative = 0.0


class Growth(Section):
    length_cv: PositiveByAge
    walk_sd: GrowthWalks = GrowthWalks()


class SdChange(Section):
    year: int
    value: Positive


class RecruitmentSd(Section):
    value: Positive
    changes: list[SdChange] = []

    def in_year(self, year: int) -> float:
        passed = [change for change in self.changes if change.year <= year]
        return max(passed, key=lambda change: change.year).value if passed else self.value


class StockRecruit(Section):
    form: Literal["mean", "beverton-holt", "ricker"]
    sd: Annotated[RecruitmentSd, long_form("value")]
    years: Span | None = None
    lag: Annotated[int, Field(ge=0, le=200)] | None = None
    biology_year: int | None = None
    ssb_per_recruit: Positive | None = None  # unfished, in place of that year's
    covariate: str | None = None
    covariate_lag: Annotated[int, Field(ge=0, le=200)] = 0
    covariate_centre: float | None = None  # if none, its mean over the curve's years
    covariate_acts: Literal["controlling", "limiting"] = "controlling"
    regimes: list[int] = []  # the years in which the curve's height changes
    early_spawners: Literal["older-fish", "all-fish"] = "older-fish"  # of the first year
    bias_correction: Share = 0.0
    sum_to_zero: bool = False
    add_log_recruitment: bool = False

    @model_validator(mode="after")
    def _keys_have_a_use(self) -> Self:
        if self.covariate_centre is not None and not self.covariate:
            raise ValueError("`covariate_centre` needs a covariate. Name one, or remove it")
        if self.ssb_per_recruit and (self.form == "mean" or self.biology_year is not None):
            raise ValueError("`ssb_per_recruit` is for a curve with no `biology_year`. Remove it")
        if self.covariate_acts == "limiting" and (self.form == "mean" or not self.covariate):
            raise ValueError('"limiting" needs a covariate and a curve. Remove `covariate_acts`')
        return self

    @property
    def level(self) -> str:
        """The name of the parameter that sets the curve's height."""
        return RECRUITMENT_FORMS[self.form].level


class FFromCatch(Section):
    """How F is solved for the fisheries with `f = "from-catch"`."""

    max_f: Positive = 3.0
    rounds: Annotated[int, Field(ge=1, le=20)] = 5  # the first is Pope's approximation
