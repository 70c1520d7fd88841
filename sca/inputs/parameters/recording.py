"""The parameters of how fleets record fish: errors at age, powers and catch multipliers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from sca.forms.distributions import Beta, lognormal
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.parameter import Key, Parameter, correlation, estimated_sd
from sca.inputs.settings import Settings
from sca.inputs.settings.groups import first_of_group, members, shared_by

FISHERY_SD, SURVEY_SD = 0.2, 0.3


class ErrorKeys(NamedTuple):
    """The parameters of one fleet's errors, by each age that it has observed."""

    sd: dict[int, Key]  # or the scale of a variance that follows the prediction
    variance_power: dict[int, Key]
    with_next: dict[int, Key]  # AR1: the correlation with the next age
    partial: dict[tuple[int, int], Key]  # unstructured: of two ages, given those younger than both


def error_keys(settings: Settings, fleet: str, table: pd.DataFrame) -> ErrorKeys:
    stated = settings.fleets[fleet].errors_at_age
    seen = table.loc[(table["fleet"] == fleet) & (table["number"] > 0), "age"]
    ages = range(int(seen.min()), int(seen.max()) + 1)

    def by_age(word: str, groups: Sequence[str] | None, ages: range) -> dict[int, Key]:
        return {age: Key(f"{fleet}.{word}", age=x) for age, x in shared_by(groups, ages).items()}

    powers = stated.variance_power_groups
    keys = ErrorKeys(
        by_age("error_scale" if powers else "error_sd", stated.sd_groups, ages), *[{}] * 3
    )
    if powers:
        keys = keys._replace(variance_power=by_age("variance_power", powers, ages))
    if stated.over_ages == "ar1":
        with_next = by_age("error_correlation", stated.correlation_groups, ages[:-1])
        keys = keys._replace(with_next=with_next)
    elif stated.over_ages == "unstructured":
        pairs = [(older, younger) for older in ages for younger in range(ages[0], older)]
        name = f"{fleet}.error_partial_correlation"
        keys = keys._replace(partial={(a, b): Key(f"{name}_{b}", age=a) for a, b in pairs})
    return keys


def fleets_at_age(table: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(table.loc[table["number"] > 0, "fleet"]))


def estimated_gaps(settings: Settings, table: pd.DataFrame) -> tuple[pd.DataFrame, list[Key]]:
    """The empty cells whose errors are estimated, and the parameter of each."""
    fleets = [
        x for x in fleets_at_age(table) if settings.fleets[x].errors_at_age.missing != "left-out"
    ]
    gaps = table[table["fleet"].isin(fleets) & table["number"].isna()]
    inside = pd.Series(False, gaps.index)
    for fleet in fleets:
        inside |= (gaps["fleet"] == fleet) & gaps["age"].isin(error_keys(settings, fleet, table).sd)
    gaps = gaps[inside]
    cells = gaps[["fleet", "sex", "year", "age"]].itertuples(index=False)
    return gaps, [Key(f"{fleet}.missing_error", *cell) for fleet, *cell in cells]


def error_parameters(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    table = guess.tables["observed_at_age"]
    for fleet in fleets_at_age(table):
        keys, stated = error_keys(settings, fleet, table), settings.fleets[fleet].errors_at_age
        sd = stated.sd or (SURVEY_SD if fleet in settings.surveys else FISHERY_SD)
        for key in dict.fromkeys(keys.sd.values()):
            # A scale has the unit of the numbers to some power, so little can be said of it.
            scale = Parameter(key, sd**2, lognormal(sd**2, 6.0), of_spread=True)
            yield scale if keys.variance_power else estimated_sd(key, sd)
        for key in dict.fromkeys(keys.variance_power.values()):
            yield Parameter(key, 1.0, lognormal(0.8, 0.5), of_spread=True)
        for key in dict.fromkeys(keys.with_next.values()):
            yield Parameter(key, 0.5, Beta(dist="beta", a=2, b=2), upper=1.0, of_spread=True)
        yield from map(correlation, keys.partial.values())
    for key in estimated_gaps(settings, table)[1]:
        yield Parameter(key, 1.0, None, process="missing")


def power_keys(settings: Settings, survey: str) -> dict[int, Key]:
    """By age, for the ages that `power_groups` names."""
    groups = settings.surveys[survey].catchability.power_groups or []
    ages = sorted({age for group in groups for age in members(group)})
    name = f"{survey}.catchability_power"
    return {age: Key(name, age=first) for age, first in first_of_group(groups, ages).items()}


def power_parameters(settings: Settings) -> Iterator[Parameter]:
    for name, survey in settings.surveys.items():
        keys = list(dict.fromkeys(power_keys(settings, name).values()))
        if survey.catchability.power:
            keys.append(Key(f"{name}.catchability_power"))
        for key in keys:
            yield Parameter(key, 1.0, lognormal(1.0, 0.3))


def multiplier_keys(settings: Settings, fishery: str) -> list[tuple[int, int, Key]]:
    """Each year and age whose catch has a multiplier, with its parameter."""
    found = []
    for entry in settings.fisheries[fishery].catch_multipliers:
        years = members(entry.years)
        ages = members(entry.ages) if entry.ages else settings.stock.ages.values
        for year in years:
            named = year if entry.each_year else years[0]
            key = Key(f"{fishery}.catch_multiplier", None, named, ages[0] if entry.ages else None)
            found += [(year, age, key) for age in ages]
    return found


def multiplier_parameters(settings: Settings) -> Iterator[Parameter]:
    for name in settings.fisheries:
        for key in dict.fromkeys(key for *_, key in multiplier_keys(settings, name)):
            yield Parameter(key, 1.0, lognormal(1.0, 0.5))
