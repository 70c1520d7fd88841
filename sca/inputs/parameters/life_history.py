"""The parameters of growth and natural mortality, with their starts and default priors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sca.forms.distributions import lognormal
from sca.inputs.parameters.areas import growth_prefix, mortality_prefix
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.parameter import Key, Parameter, positive, walk
from sca.inputs.schedules import mean_mortality, natural_mortality
from sca.inputs.settings import Settings, Sex, Stock
from sca.inputs.settings.growth import Growth

USUAL_CV = 0.1


def _named_for(prefix: str, parameters: Iterator[Parameter]) -> Iterator[Parameter]:
    """As those of one area or pattern."""
    for own in parameters:
        key = own.key._replace(name=prefix + own.key.name)
        yield replace(own, key=key, group=own.group and prefix + own.group)


def mortality_parameters(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    stock = settings.stock
    for prefix, group in {mortality_prefix(stock, group): group for group in stock.groups}.items():
        yield from _named_for(prefix, _mortality(stock.sharing_mortality(group), guess))


def _mortality(stock: Stock, guess: Guesses) -> Iterator[Parameter]:
    periods = stock.mortality_periods
    estimated = [first for first, period in periods.items() if period.estimate]
    if not estimated:
        return
    if stock.natural_mortality.at_ages:
        yield from _mortality_at_ages(stock, guess)
        return
    stated = mean_mortality(stock, guess.tables["schedules"])
    for s, sex in enumerate(stock.sexes if stock.natural_mortality.by_sex else [None]):
        for first in estimated:
            m = float(stated[first - stock.years.first, s])
            key = Key("natural_mortality", sex, first if len(periods) > 1 else None)
            yield Parameter(key, m, lognormal(m, 0.4))


def _mortality_at_ages(stock: Stock, guess: Guesses) -> Iterator[Parameter]:
    own = stock.natural_mortality
    stated = natural_mortality(stock, guess.tables["schedules"]).mean(0)
    stated = np.broadcast_to(stated, (len(stock.sexes), len(stock.ages.values)))
    by_sex = dict(zip(stock.sexes, stated, strict=True)) if own.by_sex else {None: stated.mean(0)}
    for sex, by_age in by_sex.items():
        for age in own.named_ages:
            m = float(np.interp(age, stock.ages.values, by_age))
            yield Parameter(Key("natural_mortality", sex, age=age), m, lognormal(m, 0.4))


def growth_parameters(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    stock, growth = settings.stock, settings.growth
    if stock.lengths is None or growth is None:
        return
    for prefix in dict.fromkeys(growth_prefix(settings, group) for group in stock.groups):
        if growth.form is None:
            yield from _named_for(prefix, _of_cohorts(stock, growth, guess))
        for sex in stock.sexes if growth.form else []:
            yield from _named_for(prefix, _of_a_form(settings, growth, guess, sex))
    if growth.form and stock.platoons:
        yield Parameter(Key("platoon_sd_ratio"), 0.7, lognormal(0.7, 0.5))


def _of_cohorts(stock: Stock, growth: Growth, guess: Guesses) -> Iterator[Parameter]:
    smallest, span = guess.size_range(over_length=True)
    start = sum(values[0] for values in guess.growth.values()) / len(stock.sexes)
    first = positive(Key("recruit_length"), start, lognormal(smallest + 0.2 * span, 1.0))
    yield from walk(first, stock.years.values, growth.walk_sd.recruit_length)
    years = range(stock.years.first - 1, stock.years.last + 1)
    for sex, (_, linf, k) in guess.growth.items():
        first = positive(Key("linf", sex), linf, lognormal(smallest + 0.7 * span, 0.5))
        yield from walk(first, years, growth.walk_sd.linf)
        first = positive(Key("k", sex), k, lognormal(3 / (stock.ages.last + 1), 1.0))
        yield from walk(first, years, growth.walk_sd.k)


def _of_a_form(settings: Settings, growth: Growth, guess: Guesses, sex: Sex) -> Iterator[Parameter]:
    ages, (smallest, span) = settings.stock.ages, guess.size_range(over_length=True)
    at_first_age, linf, k = guess.growth[sex]
    usual_k, largest = 3 / (ages.last + 1), smallest + 0.7 * span

    def length_at(age: float) -> float:
        length = linf - (linf - at_first_age) * np.exp(-k * (age - ages.first))
        return float(max(length, span / 20))

    young, old = length_at(growth.young_age), length_at(growth.old_age or np.inf)
    old = max(old, 1.2 * young)
    yield Parameter(Key("young_length", sex), young, lognormal(smallest + 0.2 * span, 1.0))
    yield Parameter(Key("old_length", sex), old, lognormal(largest, 0.5))
    if growth.form == "cessation":
        gain = k * (old - young) / 2
        yield Parameter(Key("growth_rate", sex), gain, lognormal(usual_k * span / 3, 1.0))
        yield Parameter(Key("cessation_rate", sex), 1.0, lognormal(1.0, 1.0))
    else:
        yield Parameter(Key("k", sex), k, lognormal(usual_k, 1.0))
    for name, share in zip(growth.spread_names, (0.3, 0.7), strict=True):
        usual = USUAL_CV * (1.0 if growth.spread == "cv" else smallest + share * span)
        yield Parameter(Key(name, sex), usual, lognormal(usual, 0.75))
