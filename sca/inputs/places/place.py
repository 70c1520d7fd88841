"""An area and a season, as a row or a fleet has them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

Raw = dict[str, Any]
Axes = Mapping[str, list[str]]  # the stock's names under "area" and "season", where it has any

AXES = ("area", "season")
SECTIONS = ("fisheries", "discards", "surveys")
EMPTY = ""
ALL = "all"  # of the fleet's areas or seasons


class Place(NamedTuple):
    area: str
    season: str

    def __str__(self) -> str:
        named = [
            f"all {axis}s" if label == ALL else f"{axis} '{label}'"
            for axis, label in zip(AXES, self, strict=True)
            if label
        ]
        return " and ".join(named) or "no one area or season"

    def covers(self, other: "Place") -> bool:
        return all(own in (EMPTY, ALL, theirs) for own, theirs in zip(self, other, strict=True))


def axes_of(raw: Raw) -> Axes:
    """Keys that are at fault count as absent, and are reported with the rest of the model file."""
    stock = raw["stock"] if isinstance(raw.get("stock"), dict) else {}
    given = {axis: stock.get(f"{axis}s") for axis in AXES}
    return {
        axis: list(names)
        for axis, names in given.items()
        if names and isinstance(names, list | dict) and all(isinstance(x, str) for x in names)
    }


def fleets_of(raw: Raw) -> dict[str, tuple[str, Raw]]:
    """Each fleet's section of the model file, and its keys."""
    return {
        name: (section, keys)
        for section in SECTIONS
        if isinstance(raw.get(section), dict)
        for name, keys in raw[section].items()
        if isinstance(keys, dict)
    }


def parts_of(raw: Raw) -> dict[str, list[str]]:
    """The fleets that each split fleet has become."""
    found: dict[str, list[str]] = {}
    for name, (_, keys) in fleets_of(raw).items():
        if isinstance(whole := keys.get("split_from"), str):
            found.setdefault(whole, []).append(name)
    return found


def gear_of(raw: Raw, fleet: str) -> Raw:
    """A fleet's keys, or its fishery's for discards."""
    section, keys = fleets_of(raw)[fleet]
    return (
        fleets_of(raw).get(str(keys.get("fishery")), (0, {}))[1] if section == "discards" else keys
    )


def stated(gear: Raw, axis: str) -> list[str]:
    given = gear.get(axis, [])
    return list(map(str, given)) if isinstance(given, list | dict) else [str(given)]


def place_of(gear: Raw, axes: Axes) -> Place:
    def label(axis: str) -> str:
        names = stated(gear, axis) or axes.get(axis, [EMPTY])
        return names[0] if len(names) == 1 else ALL

    return Place(*map(label, AXES))


def listed(names: Iterable[str]) -> str:
    *first, last = (f"'{name}'" for name in names)
    return f"{', '.join(first)} and {last}" if first else last
