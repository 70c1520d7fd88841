"""The parameters of random effects and of covariates' effects, with their starts and priors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sca.forms.distributions import Normal, lognormal
from sca.inputs.parameters.areas import own_name
from sca.inputs.parameters.fields import Column, Field, covariate_rows
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.parameter import Key, Parameter, correlation, estimated_sd
from sca.inputs.settings import Settings

USUAL_SD = 0.2
RECRUITMENT_SD = 0.6


def field_parameters(settings: Settings, guess: Guesses, field: Field) -> Iterator[Parameter]:
    if field.kind == "covariates":
        yield from _covariate(guess, field)
    else:
        usual = RECRUITMENT_SD if field.kind == "recruitment" else USUAL_SD
        for key in dict.fromkeys(field.sd_keys):
            yield estimated_sd(key, field.stated.sd or usual)
    if field.year_correlation:
        yield correlation(field.year_correlation)
    if field.age_correlation:
        # Below this, no set of values can all have that correlation with one another.
        least = -1 / (field.width - 1) if field.over_ages == "equal" else -1.0
        yield correlation(field.age_correlation, least)
    if field.kind not in ("recruitment", "covariates"):  # recruits are in every model
        yield from _values(settings, guess, field)


def _values(settings: Settings, guess: Guesses, field: Field) -> Iterator[Parameter]:
    # A walk of factors starts from 1, or it could trade places with the rate that it multiplies.
    years = field.years[1:] if field.walks and field.is_deviation else field.years
    for sex in field.sexes:
        for year in years:
            for column in field.columns:
                start = _start(settings, guess, field, column)
                free = field.kind == "f" and year == years[0]
                prior = lognormal(start, 3.0) if free else None
                yield Parameter(field.key(column, year, sex), start, prior, process=field.name)


def _start(settings: Settings, guess: Guesses, field: Field, column: Column) -> float:
    if field.kind == "survival":
        return guess.numbers(column.ages[0]) / len(settings.stock.sexes)
    return guess.fishery_f if field.kind == "f" else 1.0


def _covariate(guess: Guesses, field: Field) -> Iterator[Parameter]:
    """Its default priors are in units of the spread of its measurements."""
    measured = covariate_rows(guess.tables, field.name).set_index("year")["value"]
    mean, spread = float(measured.mean()), float(np.std(measured))
    wide = Normal(dist="normal", mean=mean, sd=3 * spread)
    level = Parameter(Key(f"{field.name}.mean"), mean, wide, -math.inf, unit=spread, signed=True)
    if not field.walks:
        yield level
    yield estimated_sd(field.sd_keys[0], field.stated.sd or spread / (2 if field.walks else 1))
    yield estimated_sd(Key(f"{field.name}.error_sd"), spread / 3)
    for year in field.years:
        state = replace(level, key=field.key(field.columns[0], year))
        if field.walks and year == field.years[0]:
            yield state
        else:
            yield replace(state, prior=None, process=field.name)


def covariate_effect(key: Key, spread: float) -> Parameter:
    """The prior lets one `spread` of the covariate change the log of a rate by about 1."""
    prior = Normal(dist="normal", mean=0.0, sd=1 / spread)
    return Parameter(key, 0.0, prior, -math.inf, unit=1 / spread, signed=True)


def covariate_effects(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    for name, effect in settings.covariate_effects.items():
        values = covariate_rows(guess.tables, effect.name)["value"]
        yield covariate_effect(Key(f"{name}.covariate_effect"), float(np.std(values)))


def recruitment_correlation(settings: Settings) -> Key | None:
    """That of the deviations from a [recruitment] curve, from one year to the next."""
    effects = settings.random_effects
    if effects.survival and effects.survival.with_recruitment:
        return Key("survival.year_correlation") if effects.survival.over_years == "ar1" else None
    if settings.recruitment and effects.recruitment and effects.recruitment.over_years == "ar1":
        return Key("recruitment.year_correlation")
    return None


def integrated_at_first(settings: Settings, parameters: Sequence[Parameter]) -> list[Parameter]:
    """Mark the first year's numbers as random effects, where the model file asks for that."""
    if not settings.stock.initial.random:
        return list(parameters)

    def is_first(key: Key) -> bool:
        name = own_name(settings, key.name)
        recruits = name == "recruitment" and key.year == settings.stock.years.first
        return recruits or name == "initial_abundance"

    return [replace(p, process="first year") if is_first(p.key) else p for p in parameters]
