"""The parameters that divide recruits between areas and patterns, and those of movement."""

import math
from collections.abc import Iterator
from dataclasses import replace

from sca.forms.distributions import lognormal
from sca.inputs.parameters.parameter import Key, Parameter
from sca.inputs.settings import Group, Route, Settings, Stock

USUAL_ODDS = 0.1  # of leaving an area in one move. The prior lets 0.5% to 65% of the fish go


def own_name(settings: Settings, name: str) -> str:
    """A parameter's name without its area or pattern: `linf` for `north.linf`."""
    for parts in (settings.stock.patterns, settings.stock.areas):
        prefix, _, rest = name.partition(".")
        name = rest if rest and prefix in parts else name
    return name


def growth_prefix(settings: Settings, group: Group) -> str:
    return group.prefix(settings.growth is not None and settings.growth.by_area, True)


def mortality_prefix(stock: Stock, group: Group) -> str:
    return group.prefix(stock.natural_mortality.by_area, stock.natural_mortality.by_pattern)


def odds_key(stock: Stock, group: Group) -> Key:
    return Key(f"{group.prefix(bool(stock.areas), True)}recruit_odds")


def recruit_odds(stock: Stock) -> Iterator[Parameter]:
    """One for each place of settlement. The first is held, since only their ratios count."""
    if not stock.areas and not stock.patterns:
        return
    if stock.recruitment_by_area and not stock.patterns:
        return
    places = {odds_key(stock, group): group for group in stock.groups if stock.settles(group)}
    stated = {key: _stated_share(stock, group) for key, group in places.items()}
    compared: set[str | None] = set()
    for key, group in places.items():
        free = Parameter(key, 1.0, lognormal(1.0, 1.5))
        within = group.area if stock.recruitment_by_area else None
        if None not in stated.values():
            yield replace(free, start=stated[key] or 1.0, prior=None, fixed=True)
        else:
            yield free if within in compared else replace(free, prior=None, fixed=True)
        compared.add(within)


def _stated_share(stock: Stock, group: Group) -> float | None:
    """A pattern's share is divided between its own areas, in proportion to theirs."""
    pattern = stock.patterns[group.pattern] if group.pattern else None
    areas = (pattern and pattern.areas) or list(stock.areas)
    share = pattern.recruit_share if pattern and len(stock.patterns) > 1 else 1.0
    if len(areas) < 2 or stock.recruitment_by_area:
        return share
    of_areas = {area: stock.areas[area].recruit_share or 0.0 for area in areas}
    if share is None or not all(of_areas.values()):
        return None
    return share * of_areas[str(group.area)] / sum(of_areas.values())


def route_keys(name: str, route: Route, sex: str) -> list[Key]:
    """One for each of its `at_ages`."""
    ages = [math.ceil(age) for age in route.at_ages] if route.at_ages else [None]
    return [Key(f"{name}.movement_odds", sex if route.by_sex else None, age=age) for age in ages]


def movement_parameters(settings: Settings) -> Iterator[Parameter]:
    for name, route in settings.movement.items():
        if route.share is None:
            keys = (key for sex in settings.stock.sexes for key in route_keys(name, route, sex))
            for key in dict.fromkeys(keys):
                yield Parameter(key, USUAL_ODDS, lognormal(USUAL_ODDS, 1.5))
