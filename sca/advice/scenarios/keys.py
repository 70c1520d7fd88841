"""The keys of a scenario file and the values that each may take."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, Tag, field_validator, model_validator

from sca import limits
from sca.advice.scenarios.parties import Allocation, Parties
from sca.inputs.checks.levels import is_above
from sca.inputs.settings import (
    Measure,
    NonNegative,
    Positive,
    Section,
    Share,
    Span,
    SsbLevel,
    Stock,
    either,
    long_form,
)

CURVES = ("ricker", "beverton-holt")
MAX_DRAWS = 100_000

_Amount = Annotated[float, Field(ge=0, le=1e15)]
_Number = Annotated[_Amount, Tag("<number>")]
_List = Annotated[list[_Amount], Field(min_length=1), Tag("<list>")]
ByYear = Annotated[_Number | _List, either("Write a number, or a list with one for each year")]
_Level = Annotated[float, Field(ge=-1e15, le=1e15)]
Covariate = Annotated[
    Annotated[_Level, Tag("<number>")]
    | Annotated[list[_Level], Field(min_length=1), Tag("<list>")],
    either("Write a number, or a list with one for each year"),
]
ApicalF = Annotated[
    _Number | _List | Annotated[Literal["M"], Tag("<name>")],
    either('Write a number, a list with one for each year, or "M"'),
]
LogSd = Annotated[float, Field(ge=0, le=5)]
Walk = Literal["fixed", "walk"]
RecentYears = Annotated[
    Annotated[int, Field(ge=1), Tag("<number>")] | Annotated[Span, Tag("<table>")],
    either("Write how many of the last years, or { first = ..., last = ... }"),
]


class Failure(Section):
    years: Span  # in which the year classes would have recruited
    share: Share = 0.0  # of the recruits that there would have been


class Recruitment(Section):
    # For a model with a curve of its own, the reader puts "model" in place of this default.
    method: Literal["model", "resample", "lognormal", "walk", "ricker", "beverton-holt"] = (
        "resample"
    )
    years: Span | None = None
    median: Positive | None = None
    sd: LogSd | None = None
    autocorrelation: Annotated[float, Field(gt=-1, lt=1)] | None = None  # if none, the model's
    area_correlation: Share | None = None  # between the areas' recruits; if none, as fitted
    covariate: Covariate | None = None  # from the year after the fit
    failure: Failure | None = None

    @model_validator(mode="after")
    def _keys_of_the_method(self) -> Self:
        if self.method == "resample" and (self.sd is not None or self.autocorrelation):
            raise ValueError('`sd` and `autocorrelation` need method = "lognormal" or a curve')
        if self.method == "resample" and self.area_correlation is not None:
            raise ValueError("resampling takes one year for all areas. Remove `area_correlation`")
        if self.method != "lognormal" and self.median:
            raise ValueError('`median` needs method = "lognormal". Add that, or remove it')
        if self.method == "model" and self.years:
            raise ValueError(
                "the model's own curve takes no `years`. Add another method, such as "
                'method = "resample", or remove them'
            )
        if self.method == "walk" and (self.years or self.autocorrelation):
            raise ValueError("a walk takes no `years` or `autocorrelation`. Remove them")
        if self.method != "model" and self.covariate is not None:
            raise ValueError("`covariate` acts only on a curve that the model has. Remove it")
        return self


class Rule(Section):
    ssb_limit: SsbLevel = SsbLevel(value=0.0)
    ssb_trigger: SsbLevel
    assessment_sd: LogSd = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if is_above(self.ssb_limit, self.ssb_trigger):
            raise ValueError("`ssb_limit` is above `ssb_trigger`. Swap them")
        return self


class MaxChange(Section):
    """How far the total quota may move in a year, as shares of the year before's."""

    up: Annotated[float, Field(ge=0, le=10)] | None = None
    down: Share | None = None
    lifted_below_trigger: bool = False

    @model_validator(mode="before")
    @classmethod
    def _both_ways(cls, given: Any) -> Any:
        if isinstance(given, dict | cls):
            return given
        if isinstance(given, bool) or not isinstance(given, int | float) or not 0 <= given <= 1:
            raise ValueError("write a share, such as 0.2 for 20%, or { up = ..., down = ... }")
        return {"up": given, "down": given}

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.up is None and self.down is None:
            raise ValueError("sets no limit. Give `up`, `down` or both")
        return self


class Controls(Section):
    """The ways to say how hard to fish. A table holds at most one."""

    CONTROLS: ClassVar[tuple[str, ...]] = ("closed", "f_multiplier", "f", "quota")

    closed: bool | None = None
    f_multiplier: ByYear | None = None
    f: ByYear | None = None
    quota: ByYear | None = None
    quota_in: Measure | None = None

    @field_validator("closed")
    @classmethod
    def _only_closes(cls, closed: bool | None) -> bool | None:
        if closed is False:
            raise ValueError("to open a fishery, give its f, effort or quota instead")
        return closed

    @model_validator(mode="after")
    def _one_control(self) -> Self:
        given = [key for key in self.CONTROLS if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"`{'` and `'.join(given)}` each set how hard to fish. Keep one")
        if self.quota_in and self.quota is None and not getattr(self, "max_change", None):
            raise ValueError("`quota_in` needs a quota beside it. Add one, or remove it")
        return self

    @property
    def control(self) -> tuple[str, Any] | None:
        for key in self.CONTROLS:
            if getattr(self, key) is not None:
                return key, getattr(self, key)
        return None


class FisheryPolicy(Controls):
    CONTROLS = (*Controls.CONTROLS, "effort")

    effort: ByYear | None = None
    min_length: NonNegative | None = None
    max_length: Positive | None = None
    slot: Literal["keep", "release"] | None = None
    release_mortality: Share | None = None
    selectivity_year: int | None = None


def _check_sum(key: str, shares: dict[str, float]) -> None:
    if abs((total := sum(shares.values())) - 1) > 0.011:
        raise ValueError(f"`{key}` add to {total:g}. Make them add to 1")


class AreaPolicy(Controls):
    """For the fishing within one area, by whichever fisheries."""

    catch_shares: dict[str, Share] | None = None
    rule: Rule | None = None  # reads the area's own SSB

    @model_validator(mode="after")
    def _shares_a_catch(self) -> Self:
        if self.catch_shares is not None:
            _check_sum("catch_shares", self.catch_shares)
            if self.closed:
                raise ValueError("`closed` leaves no catch for `catch_shares`. Remove one")
        return self


AreaShares = Annotated[
    Annotated[dict[str, Share], Tag("<table>")] | Annotated[Literal["biomass"], Tag("<name>")],
    either('Write each share, as in { north = 0.6, south = 0.4 }, or "biomass"'),
]


class Policy(Controls):
    CONTROLS = (
        *Controls.CONTROLS,
        "apical_f",
        "f_spr_multiplier",
        "f_target_multiplier",
        "f_msy_multiplier",
        "p_star",
    )

    apical_f: ApicalF | None = None
    f_spr_multiplier: ByYear | None = None
    f_target_multiplier: ByYear | None = None
    f_msy_multiplier: ByYear | None = None
    p_star: Annotated[float, Field(gt=0, lt=1)] | None = None  # the chance of F above its limit
    spr_percent: Annotated[float, Field(gt=0, lt=100)] | None = None
    shares: dict[str, Share] | None = None
    catch_shares: dict[str, Share] | None = None  # of landed biomass, where `shares` are of F
    rule: Rule | None = None
    max_change: MaxChange | None = None
    implementation_sd: LogSd | None = None
    fisheries: dict[str, FisheryPolicy] = Field(default_factory=dict)
    areas: dict[str, AreaPolicy] = Field(default_factory=dict)
    area_shares: AreaShares | None = None  # of landed biomass

    @model_validator(mode="after")
    def _keys_of_the_control(self) -> Self:
        if self.spr_percent and self.f_spr_multiplier is None:
            raise ValueError("`spr_percent` needs f_spr_multiplier beside it. Add it, such as 1")
        if self.catch_shares is not None:
            if self.shares is not None:
                raise ValueError("`shares` divide F, and `catch_shares` the catch. Keep one")
            _check_sum("catch_shares", self.catch_shares)
        if isinstance(self.area_shares, dict):
            _check_sum("area_shares", self.area_shares)
        for key in ("catch_shares", "area_shares", "max_change"):
            if self.closed and getattr(self, key):
                raise ValueError(f"`closed` leaves no catch for `{key}` to act on. Remove one")
        if self.shares is None:
            return self
        if not self.control or self.control[0] in ("closed", "f_multiplier"):
            raise ValueError(
                "`shares` need f, apical_f, f_spr_multiplier or quota beside them, and not "
                "`closed` or `f_multiplier`. Add one, or use `catch_shares`"
            )
        _check_sum("shares", self.shares)
        return self


class Change(Policy):
    year: int


class Interim(Policy):
    """The fishing that every scenario assumes until its own policy begins."""

    year: int | None = None  # its last; by default the first projected year

    @model_validator(mode="before")
    @classmethod
    def _catch_is_a_quota(cls, given: Any) -> Any:
        """An assumed `catch`, in all or by fishery, is a quota that is taken."""
        if not isinstance(given, dict) or "catch" not in given:
            return given
        if "quota" in given:
            raise ValueError("`catch` and `quota` mean the same here. Keep one")
        table = dict(given)
        catch = table.pop("catch")
        if not isinstance(catch, dict):
            return table | {"quota": catch}
        if "fisheries" in table:
            raise ValueError("give each fishery's catch in `catch` or in `fisheries`, not in both")
        unit = {"quota_in": table.pop("quota_in")} if "quota_in" in table else {}
        return table | {"fisheries": {name: {"quota": own} | unit for name, own in catch.items()}}

    @model_validator(mode="after")
    def _is_assumed(self) -> Self:
        for key in ("rule", "max_change", "p_star"):
            if getattr(self, key):
                raise ValueError(f"its fishing is assumed, not decided. Move `{key}` to a scenario")
        if any(own.rule for own in self.areas.values()):
            raise ValueError("its fishing is assumed, not decided. Move `rule` to a scenario")
        parts = [*self.fisheries.values(), *self.areas.values()]
        if not self.control and not any(own.control for own in parts):
            raise ValueError("says nothing of the fishing. Add `catch`, or f_multiplier = 1")
        return self


def _as_rows(given: Any) -> Any:
    """One list by age holds in every year."""
    is_flat = isinstance(given, list) and not any(isinstance(row, list) for row in given)
    return [given] if is_flat else given


_Rows = Annotated[list[list[_Amount]], Field(min_length=1), BeforeValidator(_as_rows)]
WeightsAtAge = Annotated[
    Annotated[_Rows, Tag("<list>")]
    | Annotated[dict[Literal["female", "male"], _Rows], Tag("<table>")],
    either("Write a list by age, a list of such lists by year, or { female = ..., male = ... }"),
]


class Weights(Section):
    """Weights at age from the year after the fit. The last row of each holds from then on."""

    stock: WeightsAtAge | None = None
    spawning: WeightsAtAge | None = None
    catch: WeightsAtAge | None = None  # of every fishery that is not named below
    fisheries: dict[str, WeightsAtAge] = Field(default_factory=dict)  # or fleets of discards

    @model_validator(mode="after")
    def _gives_some(self) -> Self:
        if not (self.stock or self.spawning or self.catch or self.fisheries):
            raise ValueError("is empty. Give `stock`, `spawning`, `catch` or `fisheries`")
        return self


class GoingOn(Section):
    """Which of the model's random effects go on. Recruitment has keys of its own."""

    survival: bool = True
    natural_mortality: bool = True
    f: bool = True
    selectivity: bool = True
    catchability: bool = True
    covariates: bool = True

    @classmethod
    def spelt_out(cls, given: Any) -> Any:
        """A bare true or false is said of them all."""
        return dict.fromkeys(cls.model_fields, given) if isinstance(given, bool) else given


class Conditions(Section):
    """What the file assumes of nature and of the present. A scenario may replace each key."""

    recruitment: Annotated[Recruitment, long_form("method")] = Recruitment()
    growth: Walk = "fixed"
    # Left out, a `walk_sd` stops with the fit, and a random effect goes on.
    catchability: Walk | None = None
    selectivity: Walk | None = None
    random_effects: Annotated[GoingOn, BeforeValidator(GoingOn.spelt_out)] = GoingOn()
    covariates: dict[str, Covariate] = Field(default_factory=dict)  # from the year after the fit
    biology_years: Span | None = None
    weights: Annotated[Weights, long_form("stock")] | None = None
    status_quo_years: RecentYears | None = None
    bycatch: list[str] = Field(default_factory=list)  # fisheries that no overall control moves
    last_quota: Positive | None = None  # of the year before the advice year, for `max_change`
    max_f: Annotated[float, Field(gt=0, le=20)] = 5.0

    def goes_on(self, kind: str) -> bool:
        """Whether the random effects of one table of [random_effects] do."""
        curves, q = self.selectivity, self.catchability
        stated = {"f": curves, "selectivity": curves, "catchability": q}.get(kind)
        return stated != "fixed" and getattr(self.random_effects, kind)


class Scenario(Policy, Conditions):
    changes: list[Change] = Field(default_factory=list)
    parties: Parties | None = None  # in place of those of [allocation]


class RelativeSsb(Section):
    year: int
    share: Positive = 1.0


Threshold = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[RelativeSsb, Tag("<table>")],
    either("Write a number, or { year = ..., share = ... }"),
]


class ScenarioFile(Conditions):
    years: Annotated[int, Field(ge=1, le=limits.MAX_YEARS)]
    first_year: int | None = None
    draws: Annotated[int, Field(ge=1, le=MAX_DRAWS)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    ssb_threshold: Threshold | None = None
    interim: Interim | None = None
    scenarios: dict[str, Scenario] = Field(min_length=1, max_length=200)
    allocation: Allocation | None = None
    _ssb_limit: SsbLevel | None = PrivateAttr(None)  # for the risks, where the model states none
    _notices: list[str] = PrivateAttr(default_factory=list)  # on how the file was read

    def advice_year(self, stock: Stock) -> int:
        """The first projected year after the interim, in which each scenario's policy begins."""
        first = stock.years.last + 1 if self.first_year is None else self.first_year
        if self.interim is None:
            return first
        return (first if self.interim.year is None else self.interim.year) + 1

    def as_written(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True, exclude_none=True)

    def conditions(self, name: str) -> Conditions:
        scenario = self.scenarios[name]
        of_file = {key: getattr(self, key) for key in Conditions.model_fields}
        own = {key: getattr(scenario, key) for key in scenario.model_fields_set if key in of_file}
        return Conditions(**(of_file | own))
