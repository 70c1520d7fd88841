"""The keys that describe the gears: `[fisheries]`, `[discards]` and `[surveys]`."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Tag

from sca.forms.selectivity import CURVES
from sca.inputs.settings.groups import Groups
from sca.inputs.settings.records import (
    Catchability,
    CatchMultiplier,
    DiscardTotals,
    Indexed,
    Sampled,
)
from sca.inputs.settings.values import (
    Measure,
    NonNegative,
    Positive,
    Schedule,
    Section,
    Share,
    Span,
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


class Gear(Sampled):
    selectivity: SelectivityForm = Selectivity(form="logistic")
    blocks: dict[str, Block] = {}
    ages: Span | None = None  # it takes no fish of other ages


class Fishery(Gear):
    catch_in: Measure
    f: Literal["estimated", "from-catch"] = "estimated"
    length_timing: Share = 0.0
    catchability: Catchability = Catchability()
    catch_multipliers: list[CatchMultiplier] = []


class Survey(Indexed, Gear):
    """A gear that samples the stock and kills no fish."""


class Discards(DiscardTotals, Sampled):
    """The fish that a fishery releases. Their totals and samples are those of a fleet."""

    fishery: str
    mortality: Share
    retention: SelectivityForm = Selectivity(form="logistic")
    blocks: dict[str, RetentionBlock] = {}

    @property
    def selectivity(self) -> Selectivity:
        """Retention takes the place of selectivity on the fleet axis."""
        return self.retention


Fleet = Fishery | Discards | Survey
