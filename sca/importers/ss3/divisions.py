"""The areas, seasons and growth patterns into which an SS3 model divides its stock."""

from typing import NamedTuple

from sca.importers.draft import Draft, Table
from sca.importers.ss3.control import Control, GrowthPattern, Settlement
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.parameters import without_effect

_YEAR_END = 1 - 1e-7  # the latest settlement that a model can have


class Fish(NamedTuple):
    """One of our patterns: those of an SS3 growth pattern that settle at one time."""

    name: str  # empty if the stock needs no patterns
    number: int  # of SS3's pattern
    biology: GrowthPattern
    settlements: list[Settlement]  # one for each area in which they settle

    @property
    def month(self) -> float:
        return self.settlements[0].month

    @property
    def prefix(self) -> str:
        return f"{self.name}." if self.name else ""


def area_names(draft: Draft, data: DataFile) -> list[str]:
    return [draft.name("", f"area_{i + 1}") for i in range(data.areas) if data.areas > 1]


def season_names(data: DataFile) -> list[str]:
    return [f"season_{i + 1}" for i in range(data.seasons) if data.seasons > 1]


def add_areas_and_seasons(draft: Draft, data: DataFile, areas: list[str]) -> None:
    if areas:
        draft.stock["areas"] = areas
    if names := season_names(data):
        months = (12 * data.season_lengths).round(12).tolist()
        draft.stock["seasons"] = dict(zip(names, months, strict=True))


def settlement_age(own: Settlement, data: DataFile) -> float:
    """In years from 1 January of the year of spawning."""
    youngest = 1 if own.month < data.spawning_month else 0  # that month next comes a year later
    return float(max(own.age, youngest) + max(own.month - 1, 0) / 12)


def _settlement(draft: Draft, data: DataFile, own: Settlement) -> float:
    if (age := settlement_age(own, data)) > 1:
        draft.approximated(
            f"Recruits settle at the end of their first year, and not at age {age:.3g}.",
            "They grow, and die naturally, for that much longer.",
        )
    return min(age, _YEAR_END)


def _kinds(draft: Draft, data: DataFile, control: Control) -> list[Fish]:
    found: dict[tuple[int, int], list[Settlement]] = {}
    for own in sorted(set(control.settlements), key=lambda own: own.area):
        found.setdefault((own.pattern, control.timings.index(own.timing)), []).append(own)
    # Only a pattern can keep its recruits out of an area.
    is_plain = len(found) == 1 and len(set(control.settlements)) == data.areas
    kinds = []
    for (number, _), places in sorted(found.items()):
        name = f"pattern_{number}"
        if sum(key[0] == number for key in found) > 1:
            name += f"_month_{places[0].month:g}".replace(".", "_")
        name = "" if is_plain else draft.name("", name)
        kinds.append(Fish(name, number, control.patterns[number - 1], places))
    return kinds


def _leave_out_empty(draft: Draft, control: Control, kinds: list[Fish]) -> None:
    for number, own in enumerate(control.patterns, 1):
        if all(fish.number != number for fish in kinds):
            draft.dropped(f"Growth pattern {number}, in which no recruits settle.", "None.")
            without_effect(*(p for sex in own.sexes for part in sex for p in part))
            without_effect(*own.maturity, *own.fecundity, *filter(None, [own.female_share]))


def add_patterns(draft: Draft, data: DataFile, control: Control, areas: list[str]) -> list[Fish]:
    """Where and when the recruits of each pattern settle."""
    kinds = _kinds(draft, data, control)
    _leave_out_empty(draft, control, kinds)
    times = [_settlement(draft, data, fish.settlements[0]) for fish in kinds]
    if times[0]:
        draft.stock["settlement"] = times[0]
    for fish, time in zip(kinds, times, strict=True):
        table: Table = {"settlement": time} if time != times[0] else {}
        if len(fish.settlements) < data.areas:
            table["areas"] = [areas[own.area - 1] for own in fish.settlements]
        if fish.name:
            draft.stock.setdefault("patterns", {})[fish.name] = table
    return kinds


def state_for_each(draft: Draft, kinds: list[Fish], values: list[Table]) -> None:
    """The stock has the first pattern's values, and each other pattern those that differ."""
    for key, value in values[0].items():
        if key == "spawning_weight":
            draft.stock["spawning"]["weight"] = value
        else:
            draft.stock[key] = value
    for fish, own in zip(kinds[1:], values[1:], strict=True):
        draft.stock["patterns"][fish.name] |= {k: v for k, v in own.items() if v != values[0][k]}
