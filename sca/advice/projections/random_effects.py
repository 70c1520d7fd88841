"""The model's random effects in the projected years. Arrays lead with the row and the year."""

import numpy as np

from sca.advice.projections.chance import Setting
from sca.advice.projections.covariates import log_effect, uses
from sca.dynamics.projection import Past
from sca.inputs.parameters.fields import Field


def survival(setting: Setting, past: Past) -> np.ndarray | None:
    """The factor on the older fish that begin each year. A fitted year keeps its own."""
    field, years = setting.field("survival"), setting.model.settings.stock.years
    if field is None or past.survival is None:
        return None
    fitted, future = np.asarray(past.survival), setting.future
    factors = np.ones((len(fitted), len(future), *fitted.shape[2:]))
    replayed = np.flatnonzero(~future)[1:]  # the first year's numbers already hold theirs
    factors[:, replayed] = fitted[:, setting.calendar[replayed] - years.first - 1]
    if setting.conditions.goes_on("survival"):
        sd = setting.sd(field)
        correction = sd**2 / 2 if getattr(field.stated, "bias_correction", False) else 0.0
        last = (np.log(fitted[:, -2:-1]) + correction) / sd
        if field.with_recruitment:  # they share the new noise, and each has its own past
            last = np.concatenate([np.zeros_like(last[..., :1]), last], axis=-1)
        later = setting.carry_on(field, last)[..., int(field.with_recruitment) :]
        factors[:, future] = np.exp(sd * later - correction)
    return factors


def _deviations(setting: Setting, field: Field) -> np.ndarray:
    """The factors on a rate, by column: as fitted, and after the fit going on or held."""
    last_year = setting.model.settings.stock.years.last
    years = np.minimum(setting.calendar, last_year).tolist()
    found = np.array(
        [[setting.value(field.key(own, year), 1.0) for own in field.columns] for year in years]
    ).transpose(2, 0, 1)
    if setting.conditions.goes_on(field.kind):
        sd = setting.sd(field)
        later = setting.carry_on(field, np.log(found[:, -1:, None]) / sd)
        found[:, setting.future] = np.exp(sd * later)[:, :, 0]
    return found


def mortality(setting: Setting) -> np.ndarray | None:
    """M's deviation and its covariate's effect, by age. NaN where the fitted ones hold."""
    field, ages = setting.field("natural_mortality"), setting.model.settings.stock.ages
    if field and (field.years == (None,) or not setting.conditions.goes_on(field.kind)):
        field = None
    if field is None and "natural_mortality" not in uses(setting.model):
        return None
    found = np.full((len(setting.values), len(setting.calendar), 2, len(ages.values)), np.nan)
    if field:
        of_age = {age: i for i, column in enumerate(field.columns) for age in column.ages}
        found[:, :, 0] = _deviations(setting, field)[..., [of_age[age] for age in ages.values]]
    with np.errstate(over="ignore"):
        found[:, :, 1] = np.exp(log_effect(setting, "natural_mortality"))[..., None]
    return found


def catchability(setting: Setting, fleet: str) -> np.ndarray:
    """The factor from its deviation and its covariate. With no value, its last effect holds."""
    factor = np.ones((len(setting.values), len(setting.calendar)))
    if field := setting.field("catchability", fleet):
        factor = _deviations(setting, field)[..., 0]
    if fleet in uses(setting.model, surveys=True):
        last_year = np.array([setting.model.settings.stock.years.last])
        at_the_end = log_effect(setting._replace(calendar=last_year), fleet)
        effect = log_effect(setting, fleet)
        with np.errstate(over="ignore"):
            factor = factor * np.exp(np.where(np.isnan(effect), at_the_end, effect))
    return factor


def curve_moves(setting: Setting, field: Field, named: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By column: the factor that is new since the fit, and the power left on the fitted value.

    In the years for which a scenario has `named` a fitted curve, the effect varies about that one.
    """
    sd, future = setting.sd(field), setting.future
    steps, left = np.ones((2, len(sd), len(future), len(field.columns)))
    steps[:, future] = np.exp(sd * setting.carry_on(field, np.zeros_like(sd)))[:, :, 0]
    if not field.walks:
        ahead = np.cumsum(future) * ~named
        left[:] = (setting.value(field.year_correlation)[:, None] ** ahead)[..., None]
    return steps, left
