"""A model's parameters in vector order, each with its start and default prior."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sca.forms.distributions import lognormal
from sca.forms.recruitment import RECRUITMENT_FORMS
from sca.inputs.parameters import random_effects, recording
from sca.inputs.parameters.areas import movement_parameters, recruit_odds
from sca.inputs.parameters.curves import curve_parameters
from sca.inputs.parameters.fields import Field
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.life_history import growth_parameters, mortality_parameters
from sca.inputs.parameters.parameter import (
    Key,
    Parameter,
    correlation,
    from_default,
    positive,
    walk,
)
from sca.inputs.parameters.surveys import survey_parameters
from sca.inputs.schedules import centred_covariate
from sca.inputs.settings import Settings


def _recruits(settings: Settings, guess: Guesses, area: str) -> Iterator[Parameter]:
    """Each year's own, or its deviation from the curve. `area` begins their names."""
    if settings.recruitment and settings.recruitment.deviations is not None:
        for year in settings.recruitment.deviation_runs:
            key = Key(f"{area}recruitment_deviation", year=year)
            yield Parameter(key, 0.0, None, lower=-math.inf, signed=True)
        return
    # A shared level keeps many weak priors from adding up to a strong one on the stock's size.
    share, name = guess.share_of(area), f"{area}recruitment"
    prior = lognormal(share * guess.recruitment, 2.0, shared_sd=3.0)
    years, effect = settings.stock.years.values, settings.random_effects.recruitment
    governed = settings.recruitment_years
    if effect and effect.over_years == "walk":
        governed = years[1:]
    elif effect and effect.first_year == "free":
        governed = governed[1:]
    for year in years:
        own = None if year in governed else prior
        yield Parameter(Key(name, year=year), share * guess.ample_recruitment, own, group=name)


def _recruitment_curve(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    curve, effect = settings.recruitment, settings.random_effects.recruitment
    if curve is None:
        return
    for area in settings.stock.recruit_prefixes:
        share = guess.share_of(area)
        prior = lognormal(share * guess.recruitment, 3.0)
        yield positive(Key(area + curve.level), share * guess.ample_recruitment, prior)
        for name, default in RECRUITMENT_FORMS[curve.form].parameters.items():
            yield from_default(Key(area + name), default)
    if curve.shift:  # a constant one would only stand in for the level
        yield Parameter(Key("recruitment_shift"), 0.0, None, -math.inf, fixed=True, signed=True)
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


def _free_first_year(settings: Settings, guess: Guesses, area: str) -> Iterator[Parameter]:
    stock = settings.stock
    for sex in stock.sexes:
        for age in range(stock.ages.first + 1, stock.last_free_age + 1):
            numbers = guess.share_of(area) * guess.numbers(age) / len(stock.sexes)
            prior = lognormal(numbers, 3.0) if sex == "both" else lognormal(numbers, 0.5, 3.0)
            key = Key(f"{area}initial_abundance", sex, age=age)
            yield Parameter(key, numbers, prior, group=f"{area}{age}")
    if stock.last_free_age < stock.ages.last:
        z = guess.m + guess.f
        for by in stock.sexes if stock.initial.mortality_by_sex else [None]:
            yield Parameter(Key(f"{area}initial_mortality", by), z, lognormal(z, 0.75))


def _equilibrium(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    stock, initial = settings.stock, settings.stock.initial
    for area in [] if settings.starts_from_the_curve else stock.recruit_prefixes:
        recruits = guess.share_of(area) * guess.recruitment
        yield positive(Key(f"{area}initial_recruitment"), recruits, lognormal(recruits, 3.0))
    for name in initial.fisheries:
        f = min(guess.fishery_f, 0.1) / 2  # where a steep curve still has an equilibrium
        yield Parameter(
            Key(f"{name}.initial_f"), f, lognormal(guess.fishery_f, 1.5), may_be_zero=True
        )
    if initial.equilibrium == "fished" and not initial.fisheries:
        yield positive(Key("initial_f"), guess.f, lognormal(guess.f, 1.0))
    if initial.sd:
        for age in range(stock.ages.first + 1, stock.last_free_age + 1):
            key = Key("initial_deviation", age=age)
            yield Parameter(key, 1.0, lognormal(1.0, initial.sd), stated=True, process=key.name)


def _first_year(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    if settings.stock.initial.equilibrium:
        yield from _equilibrium(settings, guess)
        return
    for area in [f"{area}." for area in settings.stock.areas] or [""]:
        yield from _free_first_year(settings, guess, area)


def _fishing(settings: Settings, guess: Guesses, fleet: str) -> Iterator[Parameter]:
    if fleet in settings.solved_fisheries:
        return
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
    parameters = [
        *(p for area in settings.stock.recruit_prefixes for p in _recruits(settings, guess, area)),
        *_recruitment_curve(settings, guess),
        *recruit_odds(settings.stock),
        *_first_year(settings, guess),
        *mortality_parameters(settings, guess),
        *growth_parameters(settings, guess),
        *movement_parameters(settings),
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
