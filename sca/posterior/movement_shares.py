"""The share of fish that move between each pair of areas, at any parameter values.

A route's parameters are odds, which mean little until they are set against the other routes'.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd

from sca.dynamics.arrays import AnyArray, Values
from sca.dynamics.design import Design
from sca.dynamics.unpacking import unpack
from sca.errors import InputError
from sca.inputs.settings import Settings
from sca.inputs.settings.areas import Group
from sca.inputs.specification import Specification
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design

PLACES = ["at_year", "at_season", "at_group", "at_area", "at_age"]  # in `Processes.movement`

# Takes shares by draw and row, and gives each row's `estimate`, with any `lower` and `upper`.
Summarise = Callable[[np.ndarray], Mapping[str, np.ndarray]]


def kinds_of_fish(settings: Settings) -> list[str]:
    """What tells apart the fish of one area and age that may move differently."""
    stock, routes = settings.stock, settings.movement.values()
    # Recruits do not move until they have settled, which each pattern may do in its own season.
    settling = {stock.as_in(group).settlement_moment.season for group in stock.groups}
    differs = {
        "pattern": len(settling) > 1 or any(route.pattern for route in routes),
        "born_in": any(route.born_in for route in routes),
        "sex": True,
    }
    return [kind for kind in differs if differs[kind]]


def _routes(settings: Settings, group: Group, destination: str, season: int, age: int) -> list[str]:
    stock = settings.stock
    if stock.moves_by_next_age and season == len(stock.calendar.lengths) - 1:
        age = min(age + 1, stock.ages.last)
    return [
        name
        for name, route in settings.movement.items()
        if route.takes(group)
        and route.destination == destination
        and season in stock.calendar.numbers(route.season)
        and age in (route.ages or stock.ages).values
    ]


def _cells(settings: Settings, source: str, destination: str) -> Iterator[dict[str, object]]:
    """The fish that some route takes there; or, if the two are one area, all of its fish."""
    stock, kinds, areas = settings.stock, kinds_of_fish(settings), list(settings.stock.areas)
    firsts: dict[tuple, int] = {}
    for at, group in enumerate(stock.groups):
        if group.area == source:
            firsts.setdefault(tuple(getattr(group, kind) for kind in kinds), at)
    seasons, groups = stock.calendar.names or [""], stock.groups
    for (season, name), (kind, at), age in product(
        enumerate(seasons), firsts.items(), stock.ages.values
    ):
        routes = _routes(settings, groups[at], destination, season, age)
        if routes or source == destination:
            yield {
                "route": " + ".join(routes),
                "source": source,
                "destination": destination,
                "season": name or None,
                **dict(zip(kinds, kind, strict=True)),
                "age": age,
                "at_season": season,
                "at_group": at,
                "at_area": areas.index(destination),
                "at_age": age - stock.ages.first,
            }


def _movement(design: Design, values: Values) -> AnyArray:
    return unpack(design, values)[1].movement


def movement_table(
    spec: Specification, values: np.ndarray, summarise: Summarise, stays: bool = False
) -> pd.DataFrame:
    """`values` is by draw. With `stays` there are rows for the fish that remain, too."""
    if not spec.settings.movement:
        raise InputError("movement: this model has no routes. Add one, such as [movement.down].")
    settings, stock, design = spec.settings, spec.settings.stock, build_design(spec)
    pairs = [(route.source, route.destination) for route in settings.movement.values()]
    pairs += [(area, area) for area in stock.areas if stays]
    years = pd.DataFrame({"year": stock.years.values, "at_year": range(len(stock.years.values))})
    whole = (len(years), len(stock.calendar.lengths), len(stock.groups), len(stock.areas))
    parts = []
    for pair in dict.fromkeys(pairs):  # all the pairs at once might not fit in memory
        rows = years.merge(pd.DataFrame(_cells(settings, *pair)), how="cross")

        def keep(moves: np.ndarray, rows: pd.DataFrame = rows) -> np.ndarray:
            moves = np.broadcast_to(moves, (len(moves), *whole, len(stock.ages.values)))
            return moves[:, *(rows[place].to_numpy() for place in PLACES)]

        if len(rows):
            found = summarise(over_draws(_movement, design, values, keep=keep))
            parts.append(rows.assign(**found).sort_values("at_season", kind="stable"))
    table = pd.concat(parts, ignore_index=True).drop(columns=PLACES)
    table.insert(4, "year", table.pop("year"))
    return table
