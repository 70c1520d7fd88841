"""The keys of a strategy plan and the values that each may take."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, Tag, model_validator

from sca import limits
from sca.advice.scenarios.keys import (
    Change,
    Conditions,
    Interim,
    LogSd,
    Policy,
    RecentYears,
    Threshold,
    Walk,
)
from sca.advice.scenarios.parties import Allocation, Parties
from sca.inputs.settings import NonNegative, Positive, Section, Share, either, long_form

MAX_REPLICATES = 100_000
RISKS = ("p_ssb_below", "p_ssb_ever_below", "p_overfishing", "p_closure")
TERMS = ("short", "long", "all")

Count = Annotated[int, Field(ge=1, le=limits.MAX_YEARS)]
_Factor = Annotated[float, Field(ge=0, le=1000)]
FactorByYear = Annotated[
    Annotated[_Factor, Tag("<number>")]
    | Annotated[list[_Factor], Field(min_length=1), Tag("<list>")],
    either("Write a number, or a list with one for each year"),
]
_Creep = Annotated[float, Field(gt=-0.5, lt=0.5)]
Precision = Annotated[float, Field(ge=1e-4, le=1e6)]


class Nature(Section):
    """The keys of a scenario file that an operating model may state anew."""

    recruitment: Any = None  # as in `Plan`
    growth: Walk | None = None
    catchability: Walk | None = None
    selectivity: Walk | None = None
    random_effects: Any = None


class OperatingModel(Nature):
    """One account of the true stock. Its changes begin in the year after the fit."""

    weight: NonNegative = 1.0
    fit: Any = None  # a path or a fit, in place of the one that the procedures begin from
    natural_mortality_multiplier: FactorByYear = 1.0
    recruitment_multiplier: FactorByYear = 1.0
    movement_multiplier: FactorByYear = 1.0  # on the shares that leave each area
    catchability_creep: dict[str, _Creep] = Field(default_factory=dict)  # a year, by fleet
    unreported_catch: dict[str, FactorByYear] = Field(default_factory=dict)  # over the reported


class Sampling(Section):
    """What is changed of some series of data. Left out, a key follows the fitted years."""

    dropped: bool | None = None
    every: Count | None = None  # years from one sample to the next
    lag: Annotated[int, Field(ge=0, le=50)] | None = None  # assessments that come too soon for it
    sample_size_multiplier: Precision | None = None
    sd_multiplier: Precision | None = None


Monitoring = dict[str, Sampling]


class IndexRule(Section):
    survey: str
    follows: Literal["level", "trend"] = "level"
    years: Count = 3  # the latest values, which are averaged
    earlier_years: Count | None = None  # that a trend compares them with; if none, as many
    reference: Positive | None = None  # the level at which the quota is `quota`
    quota: Positive | None = None
    gain: Annotated[float, Field(ge=0, le=10)] = 1.0
    limit: Positive | None = None  # below it, the quota is cut further

    @model_validator(mode="after")
    def _keys_of_the_rule(self) -> Self:
        if self.follows == "trend" and (self.reference or self.quota):
            raise ValueError("a trend moves the last quota. Remove `reference` and `quota`")
        if self.follows == "level" and self.earlier_years:
            raise ValueError('`earlier_years` needs follows = "trend". Add that, or remove it')
        return self


class Tuning(Section):
    key: str  # of the procedure, such as "f" or "rule.ssb_trigger.share"
    between: Annotated[list[float], Field(min_length=2, max_length=2)]
    risk: Literal["p_ssb_below", "p_ssb_ever_below", "p_overfishing", "p_closure"] = "p_ssb_below"
    at_most: Share
    term: Literal["short", "long", "all"] = "all"
    steps: Annotated[int, Field(ge=1, le=30)] = 6  # each halves the range

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.between[0] >= self.between[1]:
            raise ValueError("`between` must have its lower value first. Swap them")
        return self


Assessment = Literal["perfect", "shortcut", "refit", "index", "function"]
Fallback = Annotated[
    Annotated[Share, Tag("<number>")] | Annotated[Literal["last-quota", "closed"], Tag("<name>")],
    either('Write "last-quota", "closed", or the share of the last quota to keep'),
]
# The kinds of assessment that each key is for.
KEYS_OF = {
    "assessment_sd": ("shortcut",),
    "assessment_autocorrelation": ("shortcut",),
    "assessment_bias": ("shortcut",),
    "method": ("refit",),
    "model": ("refit",),
    "index": ("index",),
    "function": ("function",),
    "fallback": ("refit", "function"),
    "monitoring": ("refit", "index", "function"),
}


class Assessing(Section):
    """How a procedure learns of the stock."""

    assessment: Assessment
    interval: Count = 1  # years from one decision to the next
    assessment_sd: LogSd = 0.2
    assessment_autocorrelation: Annotated[float, Field(gt=-1, lt=1)] = 0.7
    assessment_bias: Annotated[float, Field(gt=-1, le=10)] = 0.0
    method: Literal["map", "laplace"] = "map"
    model: dict[str, Any] = Field(default_factory=dict)  # changes to the model file's keys
    index: Annotated[IndexRule, long_form("survey")] | None = None
    function: Any = None
    fallback: Fallback = "last-quota"
    monitoring: Monitoring = Field(default_factory=dict)
    tune: Tuning | None = None

    @property
    def takes_data(self) -> bool:
        return self.assessment in KEYS_OF["monitoring"]

    @property
    def sets_a_total(self) -> bool:
        """Whether it gives a quota with no estimate of the stock."""
        return self.assessment in ("index", "function")

    @property
    def fallback_share(self) -> float:
        if isinstance(self.fallback, str):
            return 0.0 if self.fallback == "closed" else 1.0
        return self.fallback


class Procedure(Policy, Assessing):
    changes: list[Change] = Field(default_factory=list)
    parties: Parties | None = None
    status_quo_years: RecentYears | None = None
    bycatch: list[str] = Field(default_factory=list)
    last_quota: Positive | None = None
    max_f: Annotated[float, Field(gt=0, le=20)] = 5.0

    @model_validator(mode="before")
    @classmethod
    def _keys_of_the_assessment(cls, given: Any) -> Any:
        """Where a rule or a function will give the quota, any quota holds its place."""
        if not isinstance(given, dict) or not isinstance(kind := given.get("assessment"), str):
            return given
        if kind not in Assessment.__args__:  # type: ignore[attr-defined]
            return given
        for key, kinds in KEYS_OF.items():
            if key in given and kind not in kinds:
                wanted = " or ".join(f'"{own}"' for own in kinds)
                raise ValueError(f"`{key}` needs assessment = {wanted}. Change that, or remove it")
        if kind not in ("index", "function"):
            return given
        if kind not in given:
            raise ValueError(f'assessment = "{kind}" needs `{kind}` beside it. Add it')
        for key in (*Policy.CONTROLS, "rule"):
            if key in given:
                raise ValueError(f"its `{kind}` alone sets the quota. Remove `{key}`")
        return given | {"quota": 1.0}


class Plan(Conditions):
    recruitment: Any = None  # checked with the scenario files, as its keys depend on the model
    years: Count
    replicates: Annotated[int, Field(ge=1, le=MAX_REPLICATES)] = 100
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    yearly_deviations: bool = True  # those of `[changes]` and of curves go on
    short_term: Count | None = None  # so many of the first years of advice
    long_term: Count | None = None  # and of the last
    ssb_threshold: Threshold | None = None
    interim: Interim | None = None
    allocation: Allocation | None = None
    monitoring: Monitoring = Field(default_factory=dict)
    operating_models: dict[str, OperatingModel] = Field(default_factory=dict, max_length=100)
    procedures: dict[str, Procedure] = Field(min_length=1, max_length=200)


def by_year(given: float | list[float], count: int) -> list[float]:
    """The last value of a list holds from then on."""
    values = given if isinstance(given, list) else [given]
    return [values[min(t, len(values) - 1)] for t in range(count)]
