"""The cells in which a tag could come back: a cohort, a year, a fishery, a season and an area.

A fishery's season or area is "" where its cell covers all that it fishes.
"""

from collections.abc import Collection, Mapping
from itertools import product

import numpy as np
import pandas as pd

from sca.inputs.settings import Settings
from sca.inputs.settings.tags import Tags
from sca.inputs.tables.closed import is_closed

CELL = ["cohort", "year", "fleet", "season", "area"]
MARKS = {"years_out": int, "mixed": bool, "reached": bool}
Tables = Mapping[str, pd.DataFrame]


def tag_settings(settings: Settings) -> Tags:
    """The tables of tags need no `[tags]`."""
    return settings.tags or Tags()


def spelt_out(table: pd.DataFrame) -> pd.DataFrame:
    """A clean table lacks a column in which every cell would be empty."""
    return table.assign(**{x: "" for x in ("season", "area", "pattern") if x not in table})


def cohorts(settings: Settings, releases: pd.DataFrame) -> pd.DataFrame:
    """By name, each one's `year`, the number of its `season`, its `timing` and all `released`."""
    ways = dict.fromkeys(["year", "season", "timing"], "first") | {"released": "sum"}
    table = spelt_out(releases).groupby("cohort", sort=False).agg(ways)
    seasons = pd.Index(settings.stock.calendar.names or [""])
    return table.assign(season=seasons.get_indexer(table["season"]))


def reporting_of(settings: Settings, fishery: str) -> tuple[str, float | None]:
    """Whose reporting rate a fishery has, and its value unless it is estimated.

    The parts of a split fishery share one, save those that `[tags]` names.
    """
    tags, whole = tag_settings(settings), settings.fisheries[fishery].split_from
    owner = fishery if whole is None or fishery in tags.named_rates else whole
    return owner, tags.reporting.get(owner) if isinstance(tags.reporting, dict) else tags.reporting


def reporting_fisheries(settings: Settings) -> list[str]:
    return [name for name in settings.fisheries if reporting_of(settings, name)[1] != 0]


def seasons_of(settings: Settings, fleet: str, season: str = "") -> list[int]:
    """The numbers of those that a cell covers."""
    return settings.stock.calendar.numbers([season] if season else settings.gear(fleet).season)


def areas_of(settings: Settings, fleet: str, area: str = "") -> list[str]:
    """Those that a cell covers; one without a name in a stock that has none."""
    return [area] if area else [*settings.area_shares(fleet)] or [""]


def first_arrivals(settings: Settings, areas: Collection[str], season: int) -> dict[str, int]:
    """The fewest seasons in which fish that are released in these areas can be in each one."""
    calendar, arrivals = settings.stock.calendar, dict.fromkeys(areas, 0)
    n_seasons = len(calendar.lengths)
    for step in range(n_seasons * len(settings.stock.areas)):
        for route in settings.movement.values():
            is_open = (season + step) % n_seasons in calendar.numbers(route.season)
            if is_open and arrivals.get(route.source, np.inf) <= step:
                arrivals.setdefault(route.destination, step + 1)
    return arrivals


def possible_cells(settings: Settings, tables: Tables) -> pd.DataFrame:
    """To the stock's last year, as finely as each fishery's rows of recaptures are divided.

    `years_out` counts from the year of release. `mixed` is false if any of the cell lies in the
    mixing period, `reached` if no route can have taken the fish there yet, and `followed` beyond
    `years_followed`.
    """
    tags, stock, releases = tag_settings(settings), settings.stock, tables["tag_releases"]
    given, catch = spelt_out(tables["tag_recaptures"]), tables["catch"]
    closed = set(map(tuple, catch.loc[is_closed(catch), ["fleet", "year"]].to_numpy()))
    n_seasons, parts = len(stock.calendar.lengths), []
    for fleet in reporting_fisheries(settings):
        own = given[given["fleet"] == fleet]
        seasons, areas = [""], [""]
        if (own["season"] != "").any():
            seasons = [stock.calendar.names[i] for i in seasons_of(settings, fleet)]
        if (own["area"] != "").any():
            areas = areas_of(settings, fleet)
        parts += [
            (
                fleet,
                season,
                area,
                seasons_of(settings, fleet, season),
                areas_of(settings, fleet, area),
            )
            for season, area in product(seasons, areas)
        ]

    cells, places = [], spelt_out(releases).groupby("cohort")["area"].unique()
    for cohort, first, first_season in cohorts(settings, releases)[["year", "season"]].itertuples():
        arrivals = first_arrivals(settings, places[cohort], first_season)
        soonest = [min(arrivals.get(x, np.inf) for x in own[-1]) for own in parts]
        for year in range(first, stock.years.last + 1):
            for (fleet, season, area, numbers, _), arrival in zip(parts, soonest, strict=True):
                steps = [(year - first) * n_seasons + i - first_season for i in numbers]
                if steps[-1] >= 0 and arrival < np.inf and (fleet, year) not in closed:
                    mixed = min(step for step in steps if step >= 0) >= tags.mixing_period
                    marks = year - first, mixed, steps[-1] >= arrival
                    cells.append((cohort, year, fleet, season, area, *marks))
    table = pd.DataFrame(cells, columns=[*CELL, *MARKS]).astype({"year": int} | MARKS)
    longest = np.inf if tags.years_followed is None else tags.years_followed
    return table.assign(followed=table["years_out"] <= longest)


def with_counts(cells: pd.DataFrame, recaptures: pd.DataFrame) -> pd.DataFrame:
    """`recaptured` is 0 in a cell that has no row, and NaN in one whose row leaves it empty."""
    given = spelt_out(recaptures)[[*CELL, "recaptured"]].assign(given=True)
    as_text = dict.fromkeys(["cohort", "fleet", "season", "area"], object)
    table = cells.astype(as_text).merge(given.astype(as_text), "left", on=CELL)
    return table.assign(recaptured=table["recaptured"].where(table["given"].notna(), 0.0))
