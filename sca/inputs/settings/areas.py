"""The keys that divide a stock into areas and growth patterns, and `[movement]` between areas."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from sca.inputs.settings.values import (
    Maturity,
    Names,
    NonNegative,
    Positive,
    Schedule,
    Section,
    Sex,
    Span,
    Weight,
)


def _distinct(names: list) -> list[str]:
    if not all(isinstance(name, str) for name in names):
        raise ValueError('write each name in quotes, as in ["north", "south"]')
    if len(set(names)) < len(names):
        raise ValueError("a name is repeated. Give each once")
    return names


def _tables_from_names(given: Any) -> Any:
    return {name: {} for name in _distinct(given)} if isinstance(given, list) else given


def _shares_from_names(given: Any) -> Any:
    if isinstance(given, str | list):
        return dict.fromkeys(_distinct([given] if isinstance(given, str) else given), 1.0)
    return given


AreaShares = Annotated[
    dict[str, Positive], Field(min_length=1), BeforeValidator(_shares_from_names)
]
Settlement = Annotated[float, Field(ge=0, lt=1)]


class OwnBiology(Section):
    """What the fish of one area or pattern have in place of the stock's values."""

    natural_mortality: Schedule | None = None
    weight: Weight | None = None
    maturity: Maturity | None = None
    spawning_weight: Weight | None = None
    recruit_share: Annotated[float, Field(gt=0, le=1)] | None = None  # estimated if left out


class Pattern(OwnBiology):
    """Fish that keep one growth curve for life, wherever they go."""

    areas: Names | None = None  # in which its recruits settle; if none, all
    settlement: Settlement | None = None


Areas = Annotated[dict[str, OwnBiology], BeforeValidator(_tables_from_names)]
Patterns = Annotated[dict[str, Pattern], BeforeValidator(_tables_from_names)]


class Group(NamedTuple):
    """Fish that share all their rates at each age. A stock with no divisions has one a sex."""

    sex: Sex
    pattern: str | None
    born_in: str | None  # followed only where fish return there to spawn
    platoon: int
    area: str | None

    def prefix(self, by_area: bool, by_pattern: bool) -> str:
        """Of a parameter that differs in those ways, such as "north."."""
        parts = [self.pattern if by_pattern else None, self.area if by_area else None]
        return "".join(f"{part}." for part in parts if part)


class Route(Section):
    """Fish that leave one area for another, at the end of a season or of the year."""

    source: str
    destination: str
    season: Names | None = None
    # The fish that take it. Each is all of them if left out.
    ages: Span | None = None
    sex: Literal["female", "male"] | None = None
    pattern: Names | None = None
    born_in: Names | None = None

    share: Schedule | None = None  # if left out, the odds of moving are estimated
    at_ages: Annotated[list[NonNegative], Field(min_length=1)] | None = None  # straight in the log
    by_sex: bool = False

    @model_validator(mode="after")
    def _stated_or_estimated(self) -> Self:
        if self.source == self.destination:
            raise ValueError("fish that take no route stay where they are. Remove this one")
        if self.share is not None and (self.at_ages or self.by_sex):
            raise ValueError(
                "`at_ages` and `by_sex` are for movement that is estimated. Remove `share`, or "
                "give it as a list by age or a schedule"
            )
        if self.sex and self.by_sex:
            raise ValueError("give `sex` or `by_sex`, not both")
        return self

    def takes(self, group: Group) -> bool:
        return (
            group.area == self.source
            and self.sex in (None, group.sex)
            and (self.pattern is None or group.pattern in self.pattern)
            and (self.born_in is None or group.born_in in self.born_in)
        )
