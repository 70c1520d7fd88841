"""A scenario's own future weights: whose they replace, and whether they fit the stock."""

from typing import Any, NamedTuple

import numpy as np

from sca.advice.scenarios.keys import Weights
from sca.advice.years import Error
from sca.errors import suggest
from sca.inputs.schedules import Spec
from sca.inputs.settings import LengthWeight, Settings, Stock


class Given(NamedTuple):
    key: str  # within `weights`
    rows: Any  # by year and age, or such rows by sex
    fitted: Spec  # what they replace
    whose: str

    def array(self, stock: Stock, years: np.ndarray) -> np.ndarray:
        """By year, sex and age. NaN in fitted years, which keep their own."""
        by_sex = self.rows if isinstance(self.rows, dict) else dict.fromkeys(stock.sexes, self.rows)
        ahead, found = years - stock.years.last - 1, []
        for sex in stock.sexes:
            rows = np.array(by_sex[sex], float)
            found.append(rows[np.clip(ahead, 0, len(rows) - 1)])
        return np.where((ahead >= 0)[:, None, None], np.stack(found, axis=1), np.nan)


class Replaced(NamedTuple):
    stock: Given | None
    spawning: Given | None
    fleets: dict[str, Given]  # fisheries and discards

    @property
    def every(self) -> list[Given]:
        return [given for given in (self.stock, self.spawning, *self.fleets.values()) if given]


def replaced(weights: Weights, settings: Settings) -> Replaced:
    """Whatever has the stock's weights in the model follows them, and discards their fishery's."""

    def own(key: str, rows: Any, fitted: Spec, whose: str, parent: Given | None) -> Given | None:
        if rows is not None:
            return Given(key, rows, fitted, whose)
        return parent._replace(whose=whose) if parent and parent.fitted == fitted else None

    usual, at_spawning = settings.stock.weight, settings.stock.spawning.weight
    stock = own("stock", weights.stock, usual, "the stock", None)
    at_spawning = usual if at_spawning is None else at_spawning
    spawning = own("spawning", weights.spawning, at_spawning, "the spawners", stock)
    fleets: dict[str, Given | None] = {}
    for name in (*settings.fisheries, *settings.discards):
        key, rows = f"fisheries.{name}", weights.fisheries.get(name)
        if rows is None and name in settings.fisheries:
            key, rows = "catch", weights.catch
        fitted, parent = settings.fleet_weight(name), stock
        if name in settings.discards:
            fishery = settings.discards[name].fishery
            parent = fleets[fishery] if settings.fleet_weight(fishery) == fitted else stock
        fleets[name] = own(key, rows, fitted, f"the catch of '{name}'", parent)
    return Replaced(stock, spawning, {name: given for name, given in fleets.items() if given})


def check_weights(
    weights: Weights, settings: Settings, key: str, future: range, error: Error
) -> None:
    fleets = [*settings.fisheries, *settings.discards]
    for name in weights.fisheries:
        if name not in fleets:
            error(
                f"{key}.fisheries.{name}",
                f"is not a fishery of this model. {suggest(name, fleets)}",
            )
    for place, own in settings.stock.own_biology.items():
        differs = (own.weight, own.spawning_weight, own.maturity) != (None, None, None)
        if differs and (weights.stock or weights.spawning):
            error(
                key,
                f"would give all areas and patterns the same fish, but {place} has weights or "
                "maturity of its own. Use `biology_years`, or give only those of the catch.",
            )
    for given in replaced(weights, settings).every:
        if fault := _fault(given, settings.stock, future):
            error(f"{key}.{given.key}", fault)


def _fault(given: Given, stock: Stock, future: range) -> str | None:
    if isinstance(given.fitted, LengthWeight):
        return (
            "the model works this weight out from length, so it takes no weights at age. Use "
            '`biology_years` or growth = "walk" instead.'
        )
    by_sex = isinstance(given.rows, dict)
    if by_sex and set(given.rows) != set(stock.sexes):
        if len(stock.sexes) == 1:
            return "this stock is not divided by sex. Give one list by age."
        return "needs both `female` and `male`. Add the other, or give one list for both."
    ages = stock.ages
    for rows in given.rows.values() if by_sex else [given.rows]:
        if len(rows) > len(future) > 0:
            return f"has {len(rows)} rows for {len(future)} years. Shorten it, or raise `years`."
        for row in rows:
            if len(row) != len(ages.values):
                return f"has {len(row)} values. Give one for each age, {ages.first}-{ages.last}."
            if not any(row):
                return "is 0 at every age. Give the weights, in the model's unit."
    return None
