"""The year classes of the projected years."""

from typing import Any, NamedTuple

import numpy as np

from sca.advice.draws import recruitment_sd
from sca.advice.projections.chance import Setting
from sca.advice.projections.covariates import log_effect
from sca.advice.recruitment import (
    each_series,
    fit_curve,
    pairs,
    residuals_about,
    side_by_side,
    year_weights,
)
from sca.advice.scenarios.keys import CURVES
from sca.dynamics.projection import Past
from sca.forms.correlations import next_year
from sca.forms.recruitment import Curve
from sca.inputs.parameters.parameter import Key
from sca.inputs.parameters.random_effects import recruitment_correlation

NO_SCATTER = 1e-9  # in the logs: less is rounding, whose correlation means nothing


class Recruits(NamedTuple):
    drawn: np.ndarray  # by row and year; in the years that follow the curve, the factor on it
    curve: Curve
    crowding: np.ndarray | None  # the factor that a limiting covariate puts on density dependence


class Scatter(NamedTuple):
    """How one series of recruits varies, by row."""

    curve: Curve
    centre: np.ndarray  # by row and year, or fewer
    sd: np.ndarray
    residuals: Any  # by row and fitted year, for the areas' correlation; may be None without areas
    crowding: np.ndarray | None = None


def draw_recruits(setting: Setting, past: Past) -> Recruits:
    """With recruitment by area, `drawn` and the curve have a last axis of area."""
    model, values, conditions, calendar, noise = setting
    own, stock, series = conditions.recruitment, model.settings.stock, each_series(past)
    if own.method == "resample":  # the same years for all areas
        chosen = [_chosen(setting, part) for part in series]
        picks = (noise.draw("recruitment", kind="random") * chosen[0].shape[1]).astype(int)
        drawn = [np.take_along_axis(recruits, picks, axis=1) for recruits in chosen]
        curves, crowding = [_flat(len(values))] * len(series), None
    else:
        scatters = [_scatter(setting, part) for part in series]
        if own.median:  # the whole stock's, which the areas divide as they did
            total = sum(scatter.centre for scatter in scatters)
            scatters = [
                each._replace(centre=own.median * (each.centre / total)) for each in scatters
            ]
        drawn = []
        for part, scatter, new in zip(series, scatters, _news(setting, scatters), strict=True):
            sd = scatter.sd[:, None] if own.sd is None else own.sd
            drawn.append(scatter.centre * np.exp(sd * _errors(setting, part, new)))
        curves, crowding = [scatter.curve for scatter in scatters], scatters[0].crowding
    fitted = ~setting.future
    for recruits, part in zip(drawn, series, strict=True):
        recruits[:, fitted] = part.recruitment[:, calendar[fitted] - stock.years.first]
        if own.failure:
            recruits[:, np.isin(calendar, own.failure.years.values)] *= own.failure.share
    return Recruits(side_by_side(past, drawn), side_by_side(past, curves), crowding)


def _flat(rows: int) -> Curve:
    return Curve(np.ones(rows), np.ones(rows), np.zeros(rows))


def _chosen(setting: Setting, past: Past) -> np.ndarray:
    years = setting.model.settings.stock.years
    span = setting.conditions.recruitment.years or years
    return past.recruitment[:, np.array(span.values) - years.first]


def _scatter(setting: Setting, past: Past) -> Scatter:
    own, noise, flat = setting.conditions.recruitment, setting.noise, _flat(len(setting.values))
    if own.method == "model":
        assert past.curve
        centre, sd, crowding = _about_own_curve(setting)
        return Scatter(past.curve, centre, sd, past.deviations, crowding)
    if own.method == "walk":
        sd, steps = setting.value(Key("recruitment.sd")), np.diff(np.log(past.recruitment))
        return Scatter(flat, past.recruitment[:, -1:], sd, steps)
    if own.method in CURVES:
        ssb, recruits = pairs(setting.model.settings, own.years, past)
        weights = year_weights(noise.stream("bootstrap"), ssb.shape, noise.at_mode)
        curve, sd = fit_curve(own.method, ssb, recruits, weights)
        return Scatter(curve, np.ones(1), sd, residuals_about(curve, ssb, recruits))
    logs = np.log(_chosen(setting, past))
    sd = logs.std(1, ddof=min(1, logs.shape[1] - 1))
    return Scatter(flat, np.exp(logs.mean(1, keepdims=True)), sd, logs)


def _news(setting: Setting, scatters: list[Scatter]) -> list[np.ndarray]:
    """For each series, standard normal numbers by row and year.

    Neighbours tend to share their good and bad years. Drawn apart, these would cancel, and the
    whole stock would seem safer than it is.
    """
    count, stated = len(scatters), setting.conditions.recruitment.area_correlation
    if count == 1:
        return [setting.noise.draw("recruitment")]
    between = np.full((len(setting.values), count, count), stated or 0.0)
    if stated is None:
        residuals = np.stack([scatter.residuals for scatter in scatters], axis=1)
        residuals = residuals - residuals.mean(2, keepdims=True)
        size = np.linalg.norm(residuals, axis=2, keepdims=True)
        unit = residuals / np.where(size > NO_SCATTER, size, np.inf)
        between = unit @ unit.swapaxes(1, 2)
    between[:, range(count), range(count)] = 1.0
    # Unlike Cholesky's, this root exists where two areas move as one.
    sizes, axes = np.linalg.eigh(between)
    root = axes * np.sqrt(np.maximum(sizes, 0.0))[:, None] @ axes.swapaxes(1, 2)
    return list(np.einsum("rab,ryb->ary", root, setting.noise.draw("recruitment", count)))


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


def _errors(setting: Setting, past: Past, errors: np.ndarray) -> np.ndarray:
    """By row and year, in units of the SD, from each year's new ones."""
    settings, own = setting.model.settings, setting.conditions.recruitment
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
