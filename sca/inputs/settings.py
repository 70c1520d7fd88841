"""The keys of a model file and the values that each may take."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from sca.inputs.distributions import Prior

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Sex = Literal["female", "male", "both"]
Measure = Literal["numbers", "biomass"]

# The parameters of each selectivity curve, in the order that its function takes them.
CURVE_PARAMETERS = {
    "logistic": ("l50", "slope"),
    "double-logistic": ("l50", "slope", "l50_down", "slope_down"),
}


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


class Units(Section):
    numbers: str = ""
    biomass: str = ""
    weight: str = ""
    length: str = ""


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


class MortalityPeriod(Section):
    value: Schedule
    estimate: bool = False

    @model_validator(mode="after")
    def _one_number(self) -> Self:
        if self.estimate and not (isinstance(self.value, float) and self.value > 0):
            raise ValueError("an estimated M needs one positive number as its value")
        return self


class MortalityChange(MortalityPeriod):
    year: int


class NaturalMortality(MortalityPeriod):
    changes: list[MortalityChange] = []


class Spawning(Section):
    timing: Share = 0.0
    weight: Weight | None = None


class Initial(Section):
    last_free_age: int | None = None
    mortality_by_sex: bool = False


def long_form(key: str) -> BeforeValidator:
    """Let a bare value stand for a table holding it under `key`."""
    return BeforeValidator(lambda v: v if isinstance(v, dict | BaseModel) else {key: v})


class Stock(Section):
    years: Span
    ages: Span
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
    length_cv: Annotated[
        Annotated[Positive, Tag("<number>")] | Annotated[list[Positive], Tag("<list>")],
        either("Write a number or a list by age"),
    ]
    walk_sd: GrowthWalks = GrowthWalks()


class Selectivity(Section):
    form: Literal["logistic", "double-logistic", "by-age", "fixed"]
    over: Literal["length", "age"] | None = None  # lengths, where the stock has them
    full: list[int] | None = None  # by-age: the ages held at 1
    schedule: str | None = None  # fixed
    values: list[NonNegative] | None = None  # fixed


SelectivityForm = Annotated[Selectivity, long_form("form")]


class Block(Section):
    years: Span
    selectivity: SelectivityForm


class Catchability(Section):
    walk_sd: NonNegative = 0.0


class SurveyCatchability(Catchability):
    by_sex: bool = False


class Fleet(Section):
    selectivity: SelectivityForm = Selectivity(form="logistic")
    blocks: dict[str, Block] = {}
    weight: Weight | None = None
    last_age: int | None = None


class Fishery(Fleet):
    catch_in: Measure
    length_timing: Share = 0.0
    catchability: Catchability = Catchability()


class Survey(Fleet):
    index_in: Measure
    timing: float = Field(default=0.0, ge=-1 / 12, le=1)  # ASAP's months begin at 0
    catchability: SurveyCatchability = SurveyCatchability()


class Likelihood(Section):
    length_offset: NonNegative = 0.0001
    age_offset: NonNegative = 0.001


class ReferencePoints(Section):
    fbar_ages: Span | None = None
    fbar_weighting: Literal["numbers", "equal"] = "numbers"
    spr_percent: Annotated[
        list[Annotated[float, Field(gt=0, lt=100)]],
        Field(min_length=1, max_length=20),
        BeforeValidator(lambda v: v if isinstance(v, list) else [v]),
    ] = [35.0]

    @property
    def names(self) -> list[str]:
        """Such as `f35`. The first is the one that status is judged against."""
        return [f"f{percent:g}" for percent in self.spr_percent]


class Settings(Section):
    """A model file, with its defaults filled in."""

    title: str = "Stock assessment"
    note: str = ""
    simulated: bool | None = None
    data: str = "data"
    units: Units = Units()
    stock: Stock
    growth: Growth | None = None
    fisheries: dict[str, Fishery] = Field(min_length=1)
    surveys: dict[str, Survey] = {}
    likelihood: Likelihood = Likelihood()
    weights: dict[str, NonNegative] = {}
    priors: dict[str, Prior] = {}
    fixed: dict[str, float] = {}
    reference_points: ReferencePoints = ReferencePoints()

    @property
    def fleets(self) -> dict[str, Fishery | Survey]:
        """Fisheries, then surveys: the order of every fleet axis."""
        return {**self.fisheries, **self.surveys}

    @property
    def is_simulated(self) -> bool:
        """As stated, or else whether the note opens by saying so."""
        if self.simulated is not None:
            return self.simulated
        return bool(re.match(r"\W*simulated\b", self.note, re.IGNORECASE))

    @property
    def heading(self) -> str:
        """The title, marked where the data are simulated."""
        return f"{self.title} (simulated data)" if self.is_simulated else self.title

    @property
    def schedule_uses(self) -> dict[str, str]:
        """The schedule that each key names, for the keys that name one."""
        stock = self.stock
        uses: dict[str, object] = {
            "stock.natural_mortality": stock.natural_mortality.value,
            "stock.weight": stock.weight,
            "stock.maturity": stock.maturity,
            "stock.spawning.weight": stock.spawning.weight,
        }
        for i, change in enumerate(stock.natural_mortality.changes):
            uses[f"stock.natural_mortality.changes[{i}]"] = change.value
        for name, fleet in self.fleets.items():
            key = self.fleet_key(name)
            uses[f"{key}.weight"] = fleet.weight
            uses[f"{key}.selectivity"] = fleet.selectivity.schedule
            for label, block in fleet.blocks.items():
                uses[f"{key}.blocks.{label}.selectivity"] = block.selectivity.schedule
        return {key: name for key, name in uses.items() if isinstance(name, str)}

    def fleet_key(self, name: str) -> str:
        return f"{'fisheries' if name in self.fisheries else 'surveys'}.{name}"

    def measure(self, name: str) -> Measure:
        """Whether a fleet's catch or index is in numbers or in biomass."""
        fleet = self.fleets[name]
        return fleet.catch_in if isinstance(fleet, Fishery) else fleet.index_in

    def fleet_unit(self, name: str) -> str:
        return getattr(self.units, self.measure(name)) or self.measure(name)

    def last_age(self, fleet: str) -> int:
        """The age at which a fleet pools its samples."""
        given = self.fleets[fleet].last_age
        return self.stock.ages.last if given is None else given

    def over_length(self, selectivity: Selectivity) -> bool:
        if selectivity.form == "by-age" or selectivity.schedule or self.stock.lengths is None:
            return False
        return selectivity.over != "age"
