"""The keys of `[tags]`."""

from typing import Annotated, Self

from pydantic import Field, Tag, model_validator

from sca.inputs.settings.values import NonNegative, Section, Share, either, long_form

Count = Annotated[int, Field(ge=0, le=100_000)]
Reporting = Annotated[
    Annotated[Share, Tag("<number>")] | Annotated[dict[str, Share], Tag("<table>")],
    either("Write a share from 0 to 1, or one for each fishery, as in { trawl = 0.8 }"),
]


class Rate(Section):
    """A value that is held, or else is the middle of its prior."""

    value: NonNegative
    estimate: bool = False

    @model_validator(mode="after")
    def _can_move(self) -> Self:
        if self.estimate and self.value == 0:
            raise ValueError("to estimate it, give your best guess above 0 as its `value`")
        return self


class Loss(Rate):
    value: Annotated[float, Field(ge=0, lt=1)]


class Tags(Section):
    """How tagged fish are lost and reported."""

    reporting: Reporting = {}  # a fishery that has no rate here has its own estimated
    initial_loss: Annotated[Loss, long_form("value")] = Loss(value=0.0)
    tagging_mortality: Annotated[Loss, long_form("value")] = Loss(value=0.0)
    chronic_loss: Annotated[Rate, long_form("value")] = Rate(value=0.0)  # instantaneous, a year
    # A count's variance is its mean x (1 + this).
    overdispersion: Annotated[Rate, long_form("value")] = Rate(value=1.0, estimate=True)
    mixing_period: Count = 0  # the seasons, or years, from release whose recaptures are not fitted
    years_followed: Count | None = None  # after the year of release; if none, to the last

    @property
    def named_rates(self) -> dict[str, float]:
        return self.reporting if isinstance(self.reporting, dict) else {}
