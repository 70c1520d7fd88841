"""Areas, seasons and the routes between areas, as the arrays that the equations take."""

import numpy as np

from sca.dynamics import design as d
from sca.inputs.movement import route_cells, stated_shares
from sca.inputs.parameters.areas import odds_key, route_keys
from sca.inputs.settings import Settings, Stock
from sca.inputs.specification import Specification
from sca.posterior.groups import find


def area_arrays(settings: Settings) -> d.Areas | None:
    areas, groups = list(settings.stock.areas), settings.stock.groups
    if not areas:
        return None
    stated = map(settings.area_shares, settings.fleets)
    shares = np.array([[own.get(area, 0.0) for area in areas] for own in stated])
    lives_in = np.array([[g.area == area for area in areas] for g in groups], float)
    works = shares @ lives_in.T > 0
    return d.Areas(
        lives_in=lives_in,
        spawns_in=np.array([[(g.born_in or g.area) == x for x in areas] for g in groups], float),
        fleet_shares=shares,
        own_fleets=np.argsort(~works, axis=0, kind="stable")[: works.sum(0).max()],
        places=np.maximum(works.cumsum(0) - 1, 0),
    )


def recruit_odds(spec: Specification) -> np.ndarray | None:
    stock = spec.settings.stock
    if not stock.areas and not stock.patterns:
        return None
    keys = [odds_key(stock, group) for group in stock.groups]
    return np.array(
        [[find(spec, key._replace(year=year)) for key in keys] for year in stock.years.values]
    )


def _settled(stock: Stock) -> np.ndarray:
    """By season, group and age."""
    arrival = np.array([stock.as_in(group).settlement_moment.season for group in stock.groups])
    settled = np.ones((len(stock.calendar.lengths), len(arrival), len(stock.ages.values)))
    settled[..., 0] = np.arange(len(settled))[:, None] >= arrival
    return settled


def season_arrays(settings: Settings) -> d.Seasons | None:
    stock, calendar = settings.stock, settings.stock.calendar
    if len(calendar.lengths) == 1:
        return None
    shares = np.zeros((len(settings.fleets), len(calendar.lengths)))
    for row, name in zip(shares, settings.fleets, strict=True):
        seasons = calendar.numbers(settings.gear(name).season)
        if name in settings.surveys and not settings.surveys[name].through_year:
            seasons = [settings.moment(name).season]
        row[seasons] = np.take(calendar.lengths, seasons)
    return d.Seasons(
        lengths=np.array(calendar.lengths),
        fleet_shares=shares / shares.sum(1, keepdims=True),
        settled=_settled(stock),
        before_spawning=np.asarray(stock.spawning_moment.elapsed),
    )


def solved_seasons(settings: Settings) -> tuple[int, ...]:
    if not settings.stock.seasons:
        return ()
    return tuple(sorted({settings.moment(name).season for name in settings.solved_fisheries}))


def route_arrays(spec: Specification) -> d.Routes | None:
    settings, stock = spec.settings, spec.settings.stock
    if not settings.movement:
        return None
    settled = _settled(stock)[:, :, None]
    stated = stated_shares(settings, spec.tables["schedules"]) * settled
    estimated = {name: route for name, route in settings.movement.items() if route.share is None}
    if not estimated:
        return d.Routes(stated, None, None, None)

    # Two routes may share a way, at different ages. The knots of the second follow the first's.
    taken = {name: route_cells(stock, route) * settled for name, route in estimated.items()}
    knots = sum(taken[name].any(-1) * len(own.at_ages or [0]) for name, own in estimated.items())
    shape = (*np.shape(knots), max(int(np.max(knots)), 1))
    years, ages = stock.years.values, stock.ages.values
    odds_at, weights = np.full((len(years), *shape), -1), np.zeros((*shape, len(ages)))
    used, groups = np.zeros(shape[:-1], int), stock.groups
    for name, route in estimated.items():
        at_ages = route.at_ages or [0.0]
        for season, group, area in np.argwhere(taken[name].any(-1)):
            keys = route_keys(name, route, groups[group].sex)
            for key, one in zip(keys, np.eye(len(keys)), strict=True):
                cell = season, group, area, used[season, group, area]
                odds_at[:, *cell] = [find(spec, key._replace(year=year)) for year in years]
                weights[cell] = np.interp(ages, at_ages, one) * taken[name][season, group, area]
                used[season, group, area] += 1
    odds_at = odds_at[:1] if (odds_at == odds_at[0]).all() else odds_at
    return d.Routes(stated, odds_at, weights, np.sum(list(taken.values()), axis=0))
