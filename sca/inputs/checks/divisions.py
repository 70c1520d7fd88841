"""A model's areas, seasons, growth patterns and routes, as its summary gives them."""

from collections.abc import Iterable
from typing import Any

from sca.inputs.settings import Settings


def summary(settings: Settings) -> dict[str, Any]:
    """Only the keys of what the stock has."""
    stock = settings.stock
    seasons = {name: settings.gear(name).season or stock.seasons for name in settings.fleets}
    found = {
        "areas": list(stock.areas),
        "seasons": dict(zip(stock.seasons, stock.calendar.lengths, strict=False)),
        "patterns": list(stock.patterns),
        "routes": {
            name: {
                "source": route.source,
                "destination": route.destination,
                "seasons": route.season or [],
                "by_odds": route.share is None,
            }
            for name, route in settings.movement.items()
        },
        "fleet_areas": {x: settings.area_shares(x) for x in settings.fleets if stock.areas},
        "fleet_seasons": {name: list(own) for name, own in seasons.items() if stock.seasons},
        "split_fleets": settings.parts,
    }
    return {key: value for key, value in found.items() if value}


def lines(settings: Settings) -> list[str]:
    found = summary(settings)
    routes = [
        f"{name} ({own['source']} to {own['destination']}"
        + (f" after {' and '.join(own['seasons'])}" if own["seasons"] else "")
        + f", {'by its odds' if own['by_odds'] else 'stated'})"
        for name, own in found.get("routes", {}).items()
    ]
    listed = {
        "Areas": found.get("areas"),
        "Seasons": [f"{x} ({share:.0%})" for x, share in found.get("seasons", {}).items()],
        "Growth patterns": found.get("patterns"),
        "Routes": routes or (["none"] if len(settings.stock.areas) > 1 else []),
    }
    return [f"{title}: {', '.join(names)}" for title, names in listed.items() if names]


def idle_changes(settings: Settings, changed: Iterable[str]) -> list[str]:
    """A notice for each changed value of the stock that every area or pattern replaces."""
    stock, changed, found = settings.stock, list(changed), []
    m = stock.natural_mortality
    for table, parts in (("areas", stock.areas), ("patterns", stock.patterns)):
        if not parts or any(key.startswith(f"stock.{table}") for key in changed):
            continue
        shared_estimate = m.estimate and not (m.by_area if table == "areas" else m.by_pattern)
        for word in ("weight", "maturity", *([] if shared_estimate else ["natural_mortality"])):
            named = {f"stock.{word}", f"stock.{word}.value"} & set(changed)
            if named and all(getattr(own, word) is not None for own in parts.values()):
                found.append(
                    f"key 'stock.{word}': this change has no effect, as each of the {table} has "
                    f"its own. Change stock.{table}.{next(iter(parts))}.{word} and the like."
                )
    return found


def where_and_when(settings: Settings, fleet: str) -> str:
    """Such as 'north and south (0.4), in spring'. Empty in a stock with no areas or seasons."""
    shares, seasons = settings.area_shares(fleet), settings.gear(fleet).season
    areas = " and ".join(x if share == 1 else f"{x} ({share:.2g})" for x, share in shares.items())
    when = f"in {' and '.join(seasons)}" if seasons else "all year"
    if fleet in settings.surveys and not seasons and not settings.surveys[fleet].through_year:
        names = settings.stock.calendar.names
        when = f"in {names[settings.moment(fleet).season]}" if names else ""
    return ", ".join(filter(None, [areas, when if settings.stock.seasons else ""]))
