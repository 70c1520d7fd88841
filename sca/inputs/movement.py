"""The fish that each route takes, as arrays on the axes season, group, destination and age."""

import numpy as np
import pandas as pd

from sca.inputs.schedules import schedule
from sca.inputs.settings import Route, Settings, Stock


def route_cells(stock: Stock, route: Route) -> np.ndarray:
    """1 where the route is open."""
    calendar = stock.calendar
    seasons = np.isin(np.arange(len(calendar.lengths)), calendar.numbers(route.season))
    groups = np.array([route.takes(group) for group in stock.groups])
    areas = np.array([area == route.destination for area in stock.areas])
    ages = np.isin(stock.ages.values, (route.ages or stock.ages).values)
    return np.einsum("s,g,d,a->sgda", *(x.astype(float) for x in (seasons, groups, areas, ages)))


def stated_shares(settings: Settings, schedules: pd.DataFrame) -> np.ndarray:
    """Those of the routes that are not estimated, with a first axis of years or of size 1."""
    stock = settings.stock
    total = np.zeros((1, len(stock.calendar.lengths), len(stock.groups), len(stock.areas), 1))
    for route in settings.movement.values():
        share = schedule(route.share or 0.0, stock, schedules)[..., 0]
        share = share.repeat(stock.n_groups, 1) if share.shape[1] > 1 else share
        total = total + route_cells(stock, route) * share[:, None, :, None]
    return total
