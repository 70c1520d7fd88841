"""The year classes of the projected years."""

from typing import NamedTuple

import numpy as np

from sca.advice.draws import recruitment_sd
from sca.advice.projections.chance import Setting
from sca.advice.projections.covariates import log_effect
from sca.advice.recruitment import fit_curve, pairs, year_weights
from sca.advice.scenarios.keys import CURVES
from sca.dynamics.projection import Past
from sca.forms.correlations import next_year
from sca.forms.recruitment import Curve
from sca.inputs.parameters.parameter import Key
from sca.inputs.parameters.random_effects import recruitment_correlation


class Recruits(NamedTuple):
    drawn: np.ndarray  # by row and year; in the years that follow the curve, the factor on it
    curve: Curve
    crowding: np.ndarray | None  # the factor that a limiting covariate puts on density dependence


def draw_recruits(setting: Setting, past: Past) -> Recruits:
    model, values, conditions, calendar, noise = setting
    own, rows, stock = conditions.recruitment, len(values), model.settings.stock
    chosen = past.recruitment[:, np.array((own.years or stock.years).values) - stock.years.first]
    curve, crowding = Curve(np.ones(rows), np.ones(rows), np.zeros(rows)), None
    if own.method == "resample":
        picks = (noise.draw("recruitment", kind="random") * chosen.shape[1]).astype(int)
        drawn = np.take_along_axis(chosen, picks, axis=1)
    else:
        if own.method == "model":
            assert past.curve
            curve = past.curve
            centre, sd, crowding = _about_own_curve(setting)
        elif own.method == "walk":
            centre, sd = past.recruitment[:, -1:], setting.value(Key("recruitment.sd"))
        elif own.method in CURVES:
            ssb, recruits = pairs(model.settings, own.years, past)
            weights = year_weights(noise.stream("bootstrap"), ssb.shape, noise.at_mode)
            curve, sd = fit_curve(own.method, ssb, recruits, weights)
            centre = np.ones(1)
        else:
            logs = np.log(chosen)
            centre = np.array([own.median]) if own.median else np.exp(logs.mean(1, keepdims=True))
            sd = logs.std(1, ddof=min(1, chosen.shape[1] - 1))
        errors = _errors(setting, past)
        drawn = centre * np.exp((sd[:, None] if own.sd is None else own.sd) * errors)
    fitted = ~setting.future
    drawn[:, fitted] = past.recruitment[:, calendar[fitted] - stock.years.first]
    if own.failure:
        drawn[:, np.isin(calendar, own.failure.years.values)] *= own.failure.share
    return Recruits(drawn, curve, crowding)


def _about_own_curve(setting: Setting) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The median over the curve by row and year, each row's SD, and any crowding."""
    model, values, own = setting.model, setting.values, setting.conditions.recruitment
    curve = model.settings.recruitment
    assert curve
    sd = recruitment_sd(model, values) if own.sd is None else np.full(len(values), own.sd)
    shift = -curve.correction_ahead * sd[:, None] ** 2 / 2
    effect = np.nan_to_num(log_effect(setting, "recruitment"))  # at its centre, if it has no value
    with np.errstate(over="ignore"):  # refused once the stock has overflowed too
        if curve.covariate_acts == "limiting":
            return np.exp(shift), sd, np.exp(effect)
        return np.exp(shift + effect), sd, None


def _errors(setting: Setting, past: Past) -> np.ndarray:
    """By row and year, in units of the SD."""
    settings, own = setting.model.settings, setting.conditions.recruitment
    errors = setting.noise.draw("recruitment")
    if own.method == "walk":
        return np.cumsum(errors * setting.future, axis=1)
    if own.method == "model" and past.last_deviation is not None:
        rho = setting.value(recruitment_correlation(settings))
        if own.autocorrelation is not None:
            rho = np.full(len(errors), own.autocorrelation)
        before, year = np.asarray(past.last_deviation), settings.recruitment_years[-1]
        for t in np.flatnonzero(setting.future).tolist():
            apart = setting.calendar[t] - year  # more than 1 if the curve ended before the fit
            errors[:, t] = next_year("ar1", rho**apart, before, errors[:, t])
            before, year = errors[:, t], setting.calendar[t]
        return errors
    stated = own.autocorrelation or 0.0
    for t in range(1, errors.shape[1]):
        errors[:, t] = stated * errors[:, t - 1] + np.sqrt(1 - stated**2) * errors[:, t]
    return errors
