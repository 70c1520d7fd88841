"""The seasons of a year, and where a time of year falls among them."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

from sca.inputs.settings.values import Positive

WHOLE_YEARS = (1, 12, 52, 365)  # in shares, months, weeks or days


def _fill_a_year(seasons: dict[str, float]) -> dict[str, float]:
    total = sum(seasons.values())
    if seasons and not any(abs(total / year - 1) < 0.02 for year in WHOLE_YEARS):
        raise ValueError(
            f"their lengths sum to {total:g}. Give months that sum to 12, or the weeks, days or "
            "shares of a whole year"
        )
    return seasons


Seasons = Annotated[dict[str, Positive], AfterValidator(_fill_a_year)]


class Moment(NamedTuple):
    season: int
    elapsed: float  # the share of that season that is gone
    of_year: float


class Calendar:
    """A stock without seasons has one, which is the year."""

    def __init__(self, seasons: Mapping[str, float]) -> None:
        self.names = list(seasons)
        self.lengths = [length / sum(seasons.values()) for length in seasons.values()] or [1.0]
        self.starts = [0.0, *accumulate(self.lengths[:-1])]

    def numbers(self, names: Sequence[str] | None) -> list[int]:
        """The places of some seasons in the year; with no names, those of all."""
        return sorted(map(self.names.index, names)) if names else list(range(len(self.lengths)))

    def moment(self, timing: float, names: Sequence[str] | None = None) -> Moment:
        """`timing` is a share of the seasons that are named, or else of the year."""
        own = self.numbers(names)
        start, end = self.starts[own[0]], self.starts[own[-1]] + self.lengths[own[-1]]
        of_year = start + timing * (end - start) if names else timing
        # A time that lies on a boundary belongs to the season that begins there.
        begun = [i for i in own if self.starts[i] <= of_year + 1e-9]
        season = max(begun, default=own[0])
        return Moment(season, (of_year - self.starts[season]) / self.lengths[season], of_year)
