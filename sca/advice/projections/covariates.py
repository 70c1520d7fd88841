"""The covariates in the years that are projected, and their effects on the rates."""

from typing import NamedTuple

import numpy as np

from sca.advice.projections.chance import Setting
from sca.inputs.model import Model
from sca.inputs.parameters.fields import Field, covariate_rows
from sca.inputs.parameters.parameter import Key
from sca.inputs.schedules import covariate_centre


class Use(NamedTuple):
    """A covariate's action on one rate."""

    name: str
    lag: int
    centre: float  # at which it leaves the rate as it is
    effect: Key
    fitted: np.ndarray  # the covariate's years that acted in the fit


class CovariatePath(NamedTuple):
    """By the projected year that it acts in, in the unit of the covariates table."""

    values: np.ndarray  # row, year; NaN where it has none
    origins: np.ndarray  # "scenario", "table", "estimate", "process" or "none"


def uses(model: Model, surveys: bool = False) -> dict[str, Use]:
    """By "recruitment", "natural_mortality" or a fleet's name. A projection has no `surveys`."""
    settings, found = model.settings, {}
    if (curve := settings.recruitment) and curve.covariate:
        centre = covariate_centre(settings, model.spec.tables["covariates"])
        acted = np.array(settings.recruitment_years) - curve.covariate_lag
        effect = Key("covariate_effect")
        found["recruitment"] = Use(curve.covariate, curve.covariate_lag, centre, effect, acted)
    for rate, own in settings.covariate_effects.items():
        if surveys or rate not in settings.surveys:
            acted = np.array(settings.stock.years.values) - own.lag
            found[rate] = Use(own.name, own.lag, own.centre, Key(f"{rate}.covariate_effect"), acted)
    return found


def covariate_path(setting: Setting, use: Use) -> CovariatePath:
    """A scenario's values are for the years after the fit, and act `lag` years later."""
    model, conditions, years = setting.model, setting.conditions, setting.calendar - use.lag
    if field := setting.field("covariates", use.name):
        values, origins = _latent(setting, field, years)
    else:
        known = covariate_rows(model.spec.tables, use.name).set_index("year")["value"]
        values = np.tile(known.reindex(years).to_numpy(float), (len(setting.values), 1))
        origins = np.where(np.isnan(values[0]), "none", "table")
    stated = conditions.covariates.get(use.name)
    if stated is None and use.name == getattr(model.settings.recruitment, "covariate", None):
        stated = conditions.recruitment.covariate
    if stated is not None:
        given, ahead = np.atleast_1d(stated), years - model.settings.stock.years.last - 1
        values = np.where(ahead >= 0, given[np.clip(ahead, 0, len(given) - 1)], values)
        origins = np.where(ahead >= 0, "scenario", origins)
    return CovariatePath(values, origins)


def _latent(setting: Setting, field: Field, years: np.ndarray) -> CovariatePath:
    """Each row's estimated states, and after the last of them its own process."""
    keys = [field.key(field.columns[0], int(year)) for year in years]
    values = np.column_stack([setting.value(key, np.nan) for key in keys])
    origins = np.where(np.isnan(values[0]), "none", "estimate")
    ahead = years - (field.years[-1] or 0)
    if ahead[-1] > 0 and setting.conditions.goes_on("covariates"):
        sd, mean = setting.sd(field), setting.value(Key(f"{field.name}.mean"))[:, None]
        last = setting.value(field.key(field.columns[0], field.years[-1]))[:, None] - mean
        later = sd * setting.carry_on(field, last[..., None, None] / sd, int(ahead[-1]))
        values[:, ahead > 0] = mean + later[:, ahead[ahead > 0] - 1, 0, 0]
        origins = np.where(ahead > 0, "process", origins)
    return CovariatePath(values, origins)


def log_effect(setting: Setting, rate: str) -> np.ndarray:
    """On the log of a rate, by row and year. NaN where no covariate has a value for it."""
    use = uses(setting.model, surveys=True).get(rate)
    if use is None:
        return np.full((len(setting.values), len(setting.calendar)), np.nan)
    return setting.value(use.effect)[:, None] * (covariate_path(setting, use).values - use.centre)
