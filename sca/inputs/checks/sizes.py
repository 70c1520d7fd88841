"""Weights and mortalities that no fish has, in the units that the model file states."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from sca.inputs.schedules import natural_mortality, schedule
from sca.inputs.settings import LengthWeight, Settings
from sca.inputs.units import kilograms_in

HEAVIEST = 1000  # kg
LIGHTEST_ADULT = 0.004  # kg
FASTEST_GROWTH = 25  # kg for each year of life; bluefin tuna put on less
GIANT, GIANTS_M = 60, 0.3  # fish of so many kg do not die at so high a rate
CONDITION = (0.03, 30)  # Fulton's K, which is near 1 in most fish and 0.15 in an eel
CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0, "in": 2.54, "inch": 2.54, "inches": 2.54}
HIGHEST_M = 3
FALL_WITH_AGE, RISE_AT_LAST_AGE = 5, 8  # factors, from one age's weight to the next


@np.errstate(all="ignore")  # an absurd value may overflow, and is then named
def odd_sizes(settings: Settings, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    stock, found = settings.stock, []
    shape = len(stock.years.values), len(stock.sexes), len(stock.ages.values)
    m = np.median(np.broadcast_to(natural_mortality(stock, tables["schedules"]), shape), (0, 1))
    if np.median(m) >= HIGHEST_M:
        found.append(
            f"stock.natural_mortality is {np.median(m):g}, which would leave under 5% of the fish "
            "alive after a year. Give a rate for the year, such as 0.3, and not a percentage."
        )
    weights = {"stock.weight": stock.weight}
    for name, fleet in settings.fleets.items():
        if fleet.weight is not None and fleet.weight not in weights.values():
            weights[f"{settings.fleet_key(name)}.weight"] = fleet.weight
    for key, spec in weights.items():
        if isinstance(spec, LengthWeight):
            found += _by_length(key, spec, settings)
        else:
            values = schedule(spec, stock, tables["schedules"])[..., 0]
            by_age = np.median(np.broadcast_to(values, shape), (0, 1))
            found += [*_against_unit(key, by_age, m, settings), *_along_ages(key, by_age, settings)]
    return found


def _against_unit(key: str, weight: np.ndarray, m: np.ndarray, settings: Settings) -> Iterator[str]:
    unit, ages = settings.units.weight, np.array(settings.stock.ages.values)
    size = kilograms_in(unit)
    if size is None or not weight.any():
        return
    kg = weight * size
    too_fast = (kg > FASTEST_GROWTH * (ages + 1)) & (ages < ages[-1])
    if (too_fast | (kg > HEAVIEST) | ((kg > GIANT) & (m >= GIANTS_M))).any():
        fault = "very heavy for a fish"
    elif kg.max() < LIGHTEST_ADULT:
        fault = "very light for a grown fish"
    else:
        return
    yield (
        f"{key} is {weight.max():,.4g} {unit} at age {ages[weight.argmax()]}, which is {fault}. "
        f"Check that the weights are in {unit}, as units.weight says."
    )


def _along_ages(key: str, weight: np.ndarray, settings: Settings) -> Iterator[str]:
    ages, weight = np.array(settings.stock.ages.values)[weight > 0], weight[weight > 0]
    growth = weight[1:] / weight[:-1]
    odd = growth <= 1 / FALL_WITH_AGE
    if len(ages) >= 4:  # the young do grow so fast
        odd[-1] |= growth[-1] >= RISE_AT_LAST_AGE
    for i in np.flatnonzero(odd)[:1]:
        yield (
            f"{key} goes from {weight[i]:,.4g} at age {ages[i]} to {weight[i + 1]:,.4g} at age "
            f"{ages[i + 1]}. Check their units and decimal points."
        )


def _by_length(key: str, curve: LengthWeight, settings: Settings) -> Iterator[str]:
    units, bins = settings.units, settings.stock.lengths
    kg, cm = kilograms_in(units.weight), CENTIMETRES.get(units.length.strip().lower())
    if bins is None or kg is None or cm is None:
        return
    length = np.median(bins.midpoints)
    if curve.at_length is None:
        weight = float(np.mean(np.multiply(curve.a or 0.0, length ** np.asarray(curve.b))))
    else:
        weight = float(np.interp(length, bins.midpoints, curve.at_length))
    condition = 100 * (1000 * weight * kg) / (length * cm) ** 3
    if not CONDITION[0] < condition < CONDITION[1]:
        yield (
            f"{key} makes a fish of {length:g} {units.length} weigh {weight:,.3g} {units.weight}. "
            f"Check that `a` is for lengths in {units.length} and weights in {units.weight}."
        )
