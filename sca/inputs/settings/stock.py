"""The keys that describe the fish: `[stock]`, and how their F is solved."""

import math
from itertools import pairwise, product
from typing import Annotated, Literal, Self

from pydantic import Field, Tag, field_validator, model_validator

from sca.inputs.settings.areas import Areas, Group, OwnBiology, Patterns, Settlement
from sca.inputs.settings.random_effects import CovariateEffect
from sca.inputs.settings.seasons import Calendar, Moment, Seasons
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
    either,
    long_form,
)

SettlementTime = Annotated[
    Annotated[Settlement, Tag("<number>")] | Annotated[str, Tag("<name>")],
    either("Write a share of the year, or the name of a season"),
]


class MortalityPeriod(Section):
    value: Schedule
    estimate: bool = False
    mean: PositiveBySex | None = None  # that the estimate replaces; if none, that of `value`


class MortalityChange(MortalityPeriod):
    year: int


class NaturalMortality(MortalityPeriod):
    changes: list[MortalityChange] = []
    by_sex: bool = False  # wherever it is estimated
    by_area: bool = False
    by_pattern: bool = False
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
    timing: Share = 0.0  # of its season if it has one, and else of the year
    season: str | None = None
    length_timing: Share | None = None  # when the spawners have their lengths, if not at `timing`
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
    settlement: SettlementTime = 0.0  # when in the year recruits arrive
    platoons: Platoons | None = None
    patterns: Patterns = {}
    areas: Areas = {}
    seasons: Seasons = {}
    recruitment_by_area: bool = False  # each has its own recruits, and its own curve
    natal_return: bool = False  # fish count as spawners of the area in which they settled
    moves_by_next_age: bool = False  # at the year's end, as in Stock Synthesis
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
    def groups(self) -> list[Group]:
        """In the order of the equations' axis of sex, along which the area changes fastest."""
        undivided: list[str | None] = [None]
        areas, patterns = [*self.areas] or undivided, [*self.patterns] or undivided
        births = areas if self.natal_return else undivided
        ways = product(self.sexes, patterns, births, range(self.n_platoons), areas)
        return [Group(*each) for each in ways]

    @property
    def n_groups(self) -> int:
        """Of each sex."""
        areas = max(len(self.areas), 1) ** (2 if self.natal_return else 1)
        return max(len(self.patterns), 1) * self.n_platoons * areas

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.seasons)

    @property
    def spawning_moment(self) -> Moment:
        season = self.spawning.season
        return self.calendar.moment(self.spawning.timing, [season] if season else None)

    @property
    def spawning_length_moment(self) -> Moment:
        own = self.spawning
        timing = own.timing if own.length_timing is None else own.length_timing
        return self.calendar.moment(timing, [own.season] if own.season else None)

    @property
    def settlement_moment(self) -> Moment:
        if isinstance(self.settlement, str):
            return self.calendar.moment(0.0, [self.settlement])
        return self.calendar.moment(self.settlement)

    def settles(self, group: Group) -> bool:
        """Whether any recruits join a group."""
        own = self.patterns[group.pattern].areas if group.pattern else None
        return group.born_in in (None, group.area) and (own is None or group.area in own)

    def as_in(self, group: Group) -> "Stock":
        """The stock with the values that a group's area and pattern state for themselves."""
        parts: list[OwnBiology] = [self.areas[group.area]] if group.area else []
        parts += [self.patterns[group.pattern]] if group.pattern else []
        own = {key: value for part in parts for key, value in part if value is not None}
        changes = {key: own[key] for key in own.keys() & {"weight", "maturity", "settlement"}}
        if "natural_mortality" in own:
            value = {"value": own["natural_mortality"]}
            changes["natural_mortality"] = self.natural_mortality.model_copy(update=value)
        if "spawning_weight" in own:
            changes["spawning"] = self.spawning.model_copy(
                update={"weight": own["spawning_weight"]}
            )
        return self.model_copy(update=changes) if changes else self

    def sharing_mortality(self, group: Group) -> "Stock":
        """The stock whose stated M a group's estimate takes the place of.

        Areas that state their own M and share one estimate keep their ratios to the stock's.
        """
        m = self.natural_mortality
        area, pattern = group.area if m.by_area else None, group.pattern if m.by_pattern else None
        return self.as_in(group._replace(area=area, pattern=pattern))

    @property
    def own_biology(self) -> dict[str, OwnBiology]:
        """Each area's and each pattern's, by its key in the model file."""
        areas = {f"stock.areas.{name}": own for name, own in self.areas.items()}
        return areas | {f"stock.patterns.{name}": own for name, own in self.patterns.items()}

    @property
    def recruit_prefixes(self) -> list[str]:
        """Of the parameters of recruitment: each area's, or one that is empty."""
        return [f"{area}." for area in self.areas] if self.recruitment_by_area else [""]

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
    cap: Literal["rounded", "stock-synthesis"] = "rounded"  # how F comes up to `max_f`
    rounds: Annotated[int, Field(ge=1, le=20)] = 5  # the first is Pope's approximation
