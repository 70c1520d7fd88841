"""The keys that describe the gears: `[fisheries]`, `[discards]` and `[surveys]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, Tag, model_validator

from sca.forms.selectivity import CURVES
from sca.inputs.settings.groups import Group, Groups
from sca.inputs.settings.random_effects import CovariateEffect
from sca.inputs.settings.values import (
    Measure,
    NonNegative,
    Positive,
    PositiveByAge,
    Schedule,
    Section,
    Share,
    Span,
    Weight,
    either,
    long_form,
)

# The forms with a parameter for each age, and its name. The last two need no catchability.
AT_AGE_FORMS = {
    "by-age": "selectivity",
    "f-at-age": "f_at_age",
    "catchability-at-age": "catchability_at_age",
}
OTHER_FORMS = (*AT_AGE_FORMS, "fixed", "shared")


def _known_form(form: str) -> str:
    if form not in CURVES and form not in OTHER_FORMS:
        known = ", ".join(f"'{name}'" for name in (*CURVES, *OTHER_FORMS))
        raise ValueError(f"it must be one of {known}")
    return form


FullAt = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[Literal["maximum"], Tag("<name>")],
    either('Write a length, an age or "maximum"'),
]


class Selectivity(Section):
    form: Annotated[str, AfterValidator(_known_form)]
    over: Literal["length", "age"] | None = None  # lengths, where the stock has them
    mean_length: Schedule | None = None  # the curve is read at each age's
    full_at: FullAt | None = None  # the curve is divided by its value there
    walk_sd: dict[str, NonNegative] = {}  # by parameter
    full: list[int] | None = None  # by-age: the ages held at 1
    groups: Groups | None = None  # the ages that share a parameter, where each has one
    schedule: str | None = None  # fixed
    values: list[NonNegative] | None = None  # fixed
    same_as: str | None = None  # shared: a fleet, or fleet.block

    @property
    def parameters(self) -> tuple[str, ...]:
        if self.form in CURVES:
            return tuple(CURVES[self.form].parameters)
        return (AT_AGE_FORMS[self.form],) if self.at_age else ()

    @property
    def at_age(self) -> bool:
        return self.form in AT_AGE_FORMS

    @property
    def absolute(self) -> bool:
        """Whether the curve is F or catchability itself."""
        return self.at_age and self.form != "by-age"

    @property
    def walks(self) -> bool:
        return any(self.walk_sd.values())


SelectivityForm = Annotated[Selectivity, long_form("form")]


class Block(Section):
    years: Span
    selectivity: SelectivityForm


class RetentionBlock(Section):
    years: Span
    retention: SelectivityForm

    @property
    def selectivity(self) -> Selectivity:
        return self.retention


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


class Sampled(Section):
    """What all fleets share: how their fish are weighed and aged."""

    weight: Weight | None = None
    last_age: int | None = None
    ageing_error: Annotated[list[AgeingError], BeforeValidator(_listed)] = []
    errors_at_age: ErrorsAtAge = ErrorsAtAge()


class Gear(Sampled):
    selectivity: SelectivityForm = Selectivity(form="logistic")
    blocks: dict[str, Block] = {}
    ages: Span | None = None  # it takes no fish of other ages


class Fishery(Gear):
    catch_in: Measure
    length_timing: Share = 0.0
    catchability: Catchability = Catchability()
    catch_multipliers: list[CatchMultiplier] = []


class Survey(Gear):
    index_in: Measure
    index_of: Literal["ssb", "recruitment", "fbar", "catch"] | None = None  # and not of a gear
    timing: float = Field(default=0.0, ge=-1 / 12, le=1)  # ASAP's months begin at 0
    catchability: SurveyCatchability = SurveyCatchability()


class Discards(Sampled):
    """The fish that a fishery releases. Their totals and samples are those of a fleet."""

    fishery: str
    catch_in: Measure
    mortality: Share
    counted: Literal["dead", "released"] = "dead"
    retention: SelectivityForm = Selectivity(form="logistic")
    blocks: dict[str, RetentionBlock] = {}

    @property
    def selectivity(self) -> Selectivity:
        """Retention takes the place of selectivity on the fleet axis."""
        return self.retention


Fleet = Fishery | Discards | Survey
