"""The keys that describe the gears: `[fisheries]`, `[discards]` and `[surveys]`."""

from typing import Annotated, Literal

from pydantic import Tag

from sca.inputs.settings.areas import AreaShares
from sca.inputs.settings.curves import Selectivity, SelectivityForm
from sca.inputs.settings.records import (
    Catchability,
    CatchMultiplier,
    DiscardTotals,
    Indexed,
    Sampled,
)
from sca.inputs.settings.values import Measure, Names, Section, Share, Span, either

Mortality = Annotated[
    Annotated[Share, Tag("<number>")]
    | Annotated[SelectivityForm, Tag("<name>")]
    | Annotated[SelectivityForm, Tag("<table>")],
    either('Write a share from 0 to 1, or a curve such as "release-mortality"'),
]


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
    age_selectivity: SelectivityForm | None = None  # a second curve, which multiplies the first
    blocks: dict[str, Block] = {}
    ages: Span | None = None  # it takes no fish of other ages
    area: AreaShares | None = None
    season: Names | None = None  # its timings are then shares of that, and not of the year
    split_from: str | None = None  # the fleet whose rows of several areas or seasons made this one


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
    mortality: Mortality
    retention: SelectivityForm = Selectivity(form="logistic")
    blocks: dict[str, RetentionBlock] = {}
    split_from: str | None = None

    @property
    def selectivity(self) -> Selectivity:
        """Retention takes the place of selectivity on the fleet axis."""
        return self.retention

    @property
    def constant_mortality(self) -> float | None:
        """None where it is a curve."""
        return None if isinstance(self.mortality, Selectivity) else self.mortality


Fleet = Fishery | Discards | Survey
