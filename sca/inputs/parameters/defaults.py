"""A model's parameters in vector order, each with its start and default prior."""

from collections.abc import Iterator, Sequence

import numpy as np

from sca.forms.distributions import lognormal
from sca.forms.recruitment import RECRUITMENT_FORMS
from sca.inputs.parameters import random_effects, recording
from sca.inputs.parameters.curves import curve_parameters
from sca.inputs.parameters.fields import Field
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.parameter import (
    Key,
    Parameter,
    correlation,
    from_default,
    positive,
    walk,
)
from sca.inputs.parameters.surveys import survey_parameters
from sca.inputs.schedules import centred_covariate, mean_mortality
from sca.inputs.settings import Settings


def _recruitment(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    # A shared level keeps many weak priors from adding up to a strong one on the stock's size.
    prior = lognormal(guess.recruitment, 2.0, shared_sd=3.0)
    years, effect = settings.stock.years.values, settings.random_effects.recruitment
    governed = settings.recruitment_years
    if effect and effect.over_years == "walk":
        governed = years[1:]
    elif effect and effect.first_year == "free":
        governed = governed[1:]
    for year in years:
        own = None if year in governed else prior
        yield Parameter(Key("recruitment", year=year), prior.median, own, group="recruitment")
    if (curve := settings.recruitment) is None:
        return
    yield positive(Key(curve.level), guess.recruitment, lognormal(guess.recruitment, 3.0))
    if (steepness := RECRUITMENT_FORMS[curve.form].steepness) is not None:
        yield from_default(Key("steepness"), steepness)
    if curve.covariate:
        values = centred_covariate(settings, guess.tables["covariates"])
        values = values[~np.isnan(values)]  # a latent covariate may have gaps
        # In a peel it may not have varied yet, and then only its distance from the centre counts.
        spread = np.std(values) if np.ptp(values) else abs(values[0])
        yield random_effects.covariate_effect(Key("covariate_effect"), float(spread))
    # The curve is that of the last regime, and each earlier one has a factor on it.
    for year in [settings.recruitment_years[0], *sorted(curve.regimes)][:-1]:
        yield Parameter(Key("recruitment_regime", year=year), 1.0, lognormal(1.0, 1.5))
    if effect and effect.over_years == "ar1":
        yield correlation(Key("recruitment.year_correlation"))


def _free_first_year(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    stock = settings.stock
    for sex in stock.sexes:
        for age in range(stock.ages.first + 1, stock.last_free_age + 1):
            numbers = guess.numbers(age) / len(stock.sexes)
            prior = lognormal(numbers, 3.0) if sex == "both" else lognormal(numbers, 0.5, 3.0)
            yield Parameter(Key("initial_abundance", sex, age=age), numbers, prior, group=f"{age}")
    if stock.last_free_age < stock.ages.last:
        z = guess.m + guess.f
        for by in stock.sexes if stock.initial.mortality_by_sex else [None]:
            yield Parameter(Key("initial_mortality", by), z, lognormal(z, 0.75))


def _equilibrium(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    stock, initial = settings.stock, settings.stock.initial
    if not settings.starts_from_the_curve:
        prior = lognormal(guess.recruitment, 3.0)
        yield positive(Key("initial_recruitment"), guess.recruitment, prior)
    if initial.equilibrium == "fished":
        yield positive(Key("initial_f"), guess.f, lognormal(guess.f, 1.0))
    if initial.sd:
        for age in range(stock.ages.first + 1, stock.last_free_age + 1):
            key = Key("initial_deviation", age=age)
            yield Parameter(key, 1.0, lognormal(1.0, initial.sd), stated=True, process=key.name)


def mortality_parameters(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    stock = settings.stock
    periods = stock.mortality_periods
    estimated = [first for first, period in periods.items() if period.estimate]
    if not estimated:
        return
    stated = mean_mortality(stock, guess.tables["schedules"])
    for s, sex in enumerate(stock.sexes if stock.natural_mortality.by_sex else [None]):
        for first in estimated:
            m = float(stated[first - stock.years.first, s])
            key = Key("natural_mortality", sex, first if len(periods) > 1 else None)
            yield Parameter(key, m, lognormal(m, 0.4))


def _growth(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    stock, growth = settings.stock, settings.growth
    if stock.lengths is None or growth is None:
        return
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


def _fishing(settings: Settings, guess: Guesses, fleet: str) -> Iterator[Parameter]:
    rows = guess.tables["catch"][guess.tables["catch"]["fleet"] == fleet]
    if years := rows.loc[rows["effort"] > 0, "year"].tolist():
        q = guess.catchability(fleet)
        first = positive(Key(f"{fleet}.catchability"), q, lognormal(q, 2.5))
        yield from walk(first, years, settings.fisheries[fleet].catchability.walk_sd)
    prior = lognormal(guess.fishery_f, 1.5, shared_sd=2.0)
    for year in rows.loc[rows["effort"].isna() & (rows["catch"] != 0), "year"].tolist():
        yield positive(Key(f"{fleet}.f", year=year), prior.median, prior)


def default_parameters(
    settings: Settings, guess: Guesses, fields: Sequence[Field]
) -> list[Parameter]:
    first_year = _equilibrium if settings.stock.initial.equilibrium else _free_first_year
    parameters = [
        *_recruitment(settings, guess),
        *first_year(settings, guess),
        *mortality_parameters(settings, guess),
        *_growth(settings, guess),
    ]
    for fleet in settings.fleets:
        parameters += curve_parameters(settings, guess, fleet)
        if settings.fleets[fleet].selectivity.absolute:
            continue
        if fleet in settings.fisheries:
            parameters += _fishing(settings, guess, fleet)
        elif fleet in settings.surveys:
            parameters += survey_parameters(settings, guess, fleet)
    parameters += recording.power_parameters(settings)
    parameters += recording.multiplier_parameters(settings)
    parameters += recording.error_parameters(settings, guess)
    parameters += random_effects.covariate_effects(settings, guess)
    for field in fields:
        parameters += random_effects.field_parameters(settings, guess, field)
    return random_effects.integrated_at_first(settings, parameters)
