"""The keys of one curve: of selectivity, retention or release mortality."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, Tag

from sca.forms.flexible import FLEXIBLE, Ends, ScaleBy
from sca.forms.selectivity import CURVES
from sca.inputs.settings.groups import Groups, members
from sca.inputs.settings.values import (
    NonNegative,
    Positive,
    PositiveByAge,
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
OTHER_FORMS = (*FLEXIBLE, *AT_AGE_FORMS, "fixed", "shared")
LINE_POINTS = ("first", "bend", "last")


def _known_form(form: str) -> str:
    if form not in CURVES and form not in OTHER_FORMS:
        known = ", ".join(f"'{name}'" for name in (*CURVES, *OTHER_FORMS))
        raise ValueError(f"it must be one of {known}")
    if form in CURVES and form in FLEXIBLE:
        raise ValueError("a plugin's curve has the name of one of ours. Rename the plugin's")
    return form


FullAt = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[Literal["maximum"], Tag("<name>")],
    either('Write a length, an age or "maximum"'),
]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
Beyond = Literal["none", "nearest", "mean"]


class SexDifference(Section):
    """How one sex's curve follows from the other's."""

    form: Literal["offsets", "line"]
    bend: float | None = None  # the length or age at which the line turns


class CurveDeviations(Section):
    """A factor on a curve for each year and size."""

    years: Span
    sd: PositiveByAge  # of its log
    smallest: float | None = None
    largest: float | None = None
    year_correlation: Correlation = 0.0
    size_correlation: Correlation = 0.0
    before: Beyond = "none"  # the factors of the years before those
    after: Beyond = "none"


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
    smallest: float | None = None  # the ages, or the midpoints of the bins, that it takes
    largest: float | None = None
    outside: Share | None = None  # its value beyond those, if not 0
    ends: Ends | None = None  # that have a parameter
    start_at: NonNegative | None = None  # double-normal: where it has its starting level
    flat_above: Positive | None = None  # double-normal
    steps: Groups | None = None  # age-walk: the ages that take each step
    knots: Annotated[list[float], Field(min_length=3, max_length=100)] | None = None  # spline
    scale_over: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    scale_by: ScaleBy | None = None
    male: Annotated[SexDifference, long_form("form")] | None = None
    female: Annotated[SexDifference, long_form("form")] | None = None
    deviations: CurveDeviations | None = None

    @property
    def parameters(self) -> tuple[str, ...]:
        """The last word of the name of each. A curve with none is known in advance."""
        yearly = ("innovation",) if self.deviations else ()
        return (*self.of_form, *self.of_sex, *yearly)

    @property
    def of_form(self) -> tuple[str, ...]:
        if self.form in CURVES:
            return tuple(CURVES[self.form].parameters)
        if self.form == "age-walk":
            return ("step",)
        if self.form in FLEXIBLE:
            return tuple(x.name for x in FLEXIBLE[self.form].slots(self, []) if x.default)
        return (AT_AGE_FORMS[self.form],) if self.at_age else ()

    @property
    def can_walk(self) -> tuple[str, ...]:
        """The parameters that are positive, as a walk or a random effect in the log needs."""
        if self.form in FLEXIBLE:
            return FLEXIBLE[self.form].can_walk
        held = CURVES[self.form].cannot_walk if self.form in CURVES else ()
        return tuple(name for name in self.of_form if name not in held)

    @property
    def other_sex(self) -> str | None:
        """The sex whose curve follows from the other's."""
        return "male" if self.male else "female" if self.female else None

    @property
    def sex_form(self) -> str | None:
        difference = self.male or self.female
        return difference.form if difference else None

    @property
    def shifted(self) -> tuple[str, ...]:
        """The parameters to which "offsets" adds one."""
        form = CURVES.get(self.form) or FLEXIBLE.get(self.form)
        if form is None:
            return ()
        return tuple(x for x in self.of_form if form.offsets is None or x in form.offsets)

    @property
    def has_height(self) -> bool:
        """Whether "offsets" gives the other sex a height of its own."""
        return CURVES[self.form].height if self.form in CURVES else self.form == "double-normal"

    @property
    def of_sex(self) -> tuple[str, ...]:
        if self.sex_form is None:
            return ()
        if self.sex_form == "line":
            return tuple(map(self.offset_of, LINE_POINTS))
        height = (f"{self.other_sex}_height",) if self.has_height else ()
        return (*map(self.offset_of, self.shifted), *height)

    def offset_of(self, name: str) -> str:
        return f"{self.other_sex}_{name}_offset"

    def step_groups(self, ages: Sequence[int]) -> list[list[int]]:
        """Unless `steps` says otherwise, each age taken but the first has a step of its own."""
        if self.steps:
            return sorted(map(members, self.steps))
        return [[age] for age in ages if within(self, age)][1:]

    @property
    def is_cut(self) -> bool:
        return self.smallest is not None or self.largest is not None

    @property
    def is_rescaled(self) -> bool:
        return bool(self.full_at) or self.form in ("age-walk", "spline") or self.sex_form == "line"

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


def within(stated: Selectivity | CurveDeviations, size: float) -> bool:
    """Whether a size is from `smallest` to `largest`, give or take the rounding of a midpoint."""
    too_small = stated.smallest is not None and size < stated.smallest - 1e-9
    return not too_small and (stated.largest is None or size <= stated.largest + 1e-9)


SelectivityForm = Annotated[Selectivity, long_form("form")]
