"""The keys of a file of hypotheses."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sca import limits
from sca.ecology.cases import Case
from sca.inputs.settings import NonNegative, Positive, Section

FORM_PARAMETERS = {
    "constant": ("rate",),
    "yearly": ("rate",),
    "compensatory": ("a", "b"),
    "depensatory": ("p", "g", "m", "h"),
}


def _as_range(value: Any) -> Any:
    return [value, value] if isinstance(value, int | float) else value


def _ordered(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError("write a number to fix it, or [lowest, highest] to estimate it")
    return ends


Range = Annotated[list[NonNegative], BeforeValidator(_as_range), AfterValidator(_ordered)]
PositiveRange = Annotated[list[Positive], BeforeValidator(_as_range), AfterValidator(_ordered)]


class Part(Section):
    """A process that acts on a group of ages, in response to that group's density."""

    ages: list[int] = Field(min_length=1)
    density: Literal["modelled", "observed"] = "modelled"
    delay: int = Field(default=0, ge=0, le=50)

    @model_validator(mode="after")
    def _group(self) -> Self:
        if self.ages[0] < 0 or any(age != self.ages[0] + i for i, age in enumerate(self.ages)):
            raise ValueError("list the ages in order with no gap, as in [2, 3, 4]")
        if self.ages[0] == 0 and len(self.ages) > 1:
            raise ValueError("age 0 is counted in eggs, so give it a part of its own")
        return self


class Survival(Part):
    form: Literal["constant", "yearly", "compensatory", "depensatory"]
    rate: PositiveRange | None = None
    a: Range | None = None
    b: Range | None = None
    p: PositiveRange | None = None
    g: PositiveRange | None = None
    m: Range | None = None
    h: PositiveRange | None = None

    @model_validator(mode="after")
    def _own_keys(self) -> Self:
        allowed = {"ages", "form", *FORM_PARAMETERS[self.form]}
        if self.form in ("compensatory", "depensatory"):
            allowed |= {"density", "delay"}
        if spare := sorted(self.model_fields_set - allowed):
            raise ValueError(f"{self.form} survival has no use for {', '.join(spare)}. Remove it")
        if self.rate and self.rate[1] > 1:
            raise ValueError("a survival rate cannot be above 1")
        return self

    @property
    def label(self) -> str:
        return f"age{self.ages[0]}" + (f"-{self.ages[-1]}" if len(self.ages) > 1 else "")


class Growth(Part):
    """The defaults are the bounds of Thayer (2002), for lengths in mm, but for a2's upper one."""

    a2: PositiveRange = [15_000, 1e7]
    b2: PositiveRange = [40, 200]
    b1: Range = [0.1, 0.4]
    b3: Range = [0.1, 0.4]
    older_increment: Positive = 75.0


class Perturbation(Section):
    year: int
    multiplier: PositiveRange = [0.1, 0.1]
    numbers: list[NonNegative] | None = None  # by age: reset to these, in place of multiplying

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if {"multiplier", "numbers"} <= self.model_fields_set:
            raise ValueError("give either multiplier or numbers")
        return self


class Hypothesis(Section):
    description: str = ""
    survival: list[Survival] = []
    growth: Growth | None = None
    perturbation: bool = False
    k: int | None = Field(default=None, ge=0)  # parameters for AICc, if not the model's count

    @model_validator(mode="after")
    def _apart(self) -> Self:
        ages = [age for part in self.survival for age in part.ages]
        if len(set(ages)) < len(ages):
            raise ValueError("two survival parts share an age. Give each age one at most")
        return self

    @property
    def parts(self) -> list[Survival]:
        """With a constant survival at age 0 if none is stated, since no survey gives one."""
        if any(part.ages == [0] for part in self.survival):
            return self.survival
        return [Survival(ages=[0], form="constant"), *self.survival]

    @property
    def processes(self) -> list[Part]:
        return [*self.parts, self.growth] if self.growth else [*self.parts]


class Fecundity(Section):
    """Eggs of a mature female are coefficient x length^exponent."""

    coefficient: Positive | None = None  # needed only without a column eggs_per_female
    exponent: float | None = Field(default=None, gt=0, le=10)
    female_share: float = Field(default=0.5, gt=0, le=1)
    maturity_twice: bool = False


class Published(Section):
    """Someone else's `k` and `rss` for the hypotheses, to rank beside ours."""

    table: str
    sample_size: int = Field(ge=3)


class HypothesesCase(Case):
    simulated: bool = False
    data: str = ""
    vital_rates: str = ""
    published: Published | None = None
    survival_from: Literal["table", "data"] | None = None  # the table, if it has the column
    century: int | None = Field(default=None, ge=0, le=3000, multiple_of=100)
    plus_group: bool = False
    sample_size: int | None = Field(default=None, ge=3)
    starts: int = Field(default=5, ge=1, le=200)
    projection_years: int = Field(default=20, ge=0, le=limits.MAX_YEARS)
    fecundity: Fecundity = Fecundity()
    perturbation: Perturbation | None = None
    hypotheses: dict[str, Hypothesis] = Field(min_length=1)
