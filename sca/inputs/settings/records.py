"""The keys that say how a fleet's fish are counted, weighed, measured and aged."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sca.inputs.settings.groups import Group, Groups
from sca.inputs.settings.random_effects import CovariateEffect
from sca.inputs.settings.values import (
    Measure,
    NonNegative,
    Positive,
    PositiveByAge,
    Section,
    Share,
    Span,
    Weight,
)


class AgeingError(Section):
    matrix: str | None = None
    sd: PositiveByAge | None = None  # of the recorded age, in years
    years: Span | None = None  # if none, those that no other entry has

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.matrix is None) == (self.sd is None):
            raise ValueError("give either `matrix`, a name in the ageing_error table, or `sd`")
        return self


def _listed(value: Any) -> Any:
    entries = value if isinstance(value, list) else [value]
    return [{"matrix": entry} if isinstance(entry, str) else entry for entry in entries]


class Catchability(Section):
    walk_sd: NonNegative = 0.0
    covariate: CovariateEffect | None = None


class SurveyCatchability(Catchability):
    by_sex: bool = False
    power: bool = False  # the index goes as a power of what it measures
    closed_form: bool = False  # worked out from the index, with no parameter
    bias_corrected: bool = False  # the closed form makes the prediction the index's mean
    pooled_with: str | None = None  # the survey whose closed form this one's index joins
    power_groups: Groups | None = None  # each group's numbers go as a power of their abundance


class ErrorsAtAge(Section):
    """How a fleet's rows in `observed_at_age` scatter about their predictions."""

    sd: Positive | None = None  # where its search starts, and the median of its default prior
    sd_groups: Groups | None = None  # the ages that share an SD; if none, all do
    over_ages: Literal["independent", "ar1", "unstructured"] = "independent"
    correlation_groups: Groups | None = None  # that share their correlation with the next age
    variance_power_groups: Groups | None = None  # if given, variance follows the prediction
    missing: Literal["left-out", "estimated"] = "left-out"


class CatchMultiplier(Section):
    """An estimated ratio of the fish removed to those reported."""

    years: Group
    ages: Group | None = None
    each_year: bool = False  # has a multiplier of its own


def _rising(edges: list) -> list:
    if len(edges) < 2 or any(a >= b for a, b in pairwise(edges)):
        raise ValueError("give two bins or more, from the smallest upward")
    return edges


class SampleRules(Section):
    """What is done to a fleet's samples, and to their predictions, before the two are compared."""

    joint_sexes: bool = False  # females and males are one sample, so the sex ratio is fitted
    combine_sexes_below: NonNegative | None = None  # a length or an age
    tail_share: Annotated[float, Field(ge=0, lt=0.5)] | None = None  # the most that is folded in
    added_share: Annotated[float, Field(ge=0, lt=1)] | None = None  # on observed and predicted
    least_sample_size: NonNegative = 0.0  # after its weight


class LengthSamples(SampleRules):
    bins: Annotated[list[NonNegative], AfterValidator(_rising)] | None = None  # lower edges
    shortest: NonNegative = 0.0  # shorter fish are left out


class AgeSamples(SampleRules):
    bins: Annotated[list[int], AfterValidator(_rising)] | None = None  # the first age of each


class Sampled(Section):
    """What all fleets share: how their fish are weighed and aged."""

    weight: Weight | None = None
    last_age: int | None = None
    ageing_error: Annotated[list[AgeingError], BeforeValidator(_listed)] = []
    errors_at_age: ErrorsAtAge = ErrorsAtAge()
    length_samples: LengthSamples = LengthSamples()
    age_samples: AgeSamples = AgeSamples()

    def sample_rules(self, binned: str) -> LengthSamples | AgeSamples:
        return self.length_samples if binned == "length" else self.age_samples


IndexOf = Literal[
    "ssb",
    "recruitment",
    "fbar",
    "catch",
    "f",
    "depletion",
    "recruitment-deviation",
    "ssb-times-deviation",
]


class Indexed(Section):
    """What a survey's index measures, and when."""

    index_in: Measure
    index_of: IndexOf | None = None  # and not of a gear
    timing: float = Field(default=0.0, ge=-1 / 12, le=1)  # ASAP's months begin at 0
    length_timing: Share | None = None  # when its fish have their lengths, if not at `timing`
    through_year: bool = False  # it meets the year's mean numbers, as a fishery does
    fishery: str | None = None  # that `part` or `index_of` refers to
    part: Literal["kept", "released"] | None = None  # it sees only those, by that one's retention
    catchability: SurveyCatchability = SurveyCatchability()


class DiscardTotals(Section):
    """What the totals of a fleet of discards measure."""

    catch_in: Measure
    counted: Literal["dead", "released"] = "dead"
