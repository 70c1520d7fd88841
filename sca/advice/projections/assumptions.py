"""What advice assumes, the defaults too, in words. `control_notes` does so for the fishing."""

import numpy as np

from sca.advice.doubts import SHIFT
from sca.advice.draws import recruitment_sd
from sca.advice.levels import Levels
from sca.advice.projections import area_notes, effect_notes
from sca.advice.projections.chance import Setting
from sca.advice.scenarios.keys import Recruitment
from sca.advice.scenarios.timeline import InForce
from sca.advice.scenarios.weights import replaced
from sca.advice.wording import own_curve
from sca.advice.years import biology_span, dates, open_years
from sca.dynamics.projection import Outcome
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import Key
from sca.inputs.parameters.random_effects import recruitment_correlation
from sca.inputs.settings import Settings


def _about_own_curve(setting: Setting) -> str:
    model, own, spread = (
        setting.model,
        setting.conditions.recruitment,
        slice(setting.noise.at_mode, None),
    )
    curve = model.settings.recruitment
    assert curve
    sd = np.median(recruitment_sd(model, setting.values[spread])) if own.sd is None else own.sd
    words = f"about {own_curve(model.settings)}, with an SD of {sd:.3g} in the log"
    if curve.bias_correction:
        words += f" and a bias correction of {curve.bias_correction:g}"
    if key := recruitment_correlation(model.settings):
        fitted = np.median(setting.value(key)[spread])
        rho = fitted if own.autocorrelation is None else own.autocorrelation
        words += f". Its deviations go on from the last, with a correlation of {rho:.2f}"
    if curve.covariate:
        words += f". {effect_notes.covariate_in_words(setting, 'recruitment')}"
    return words


def in_words(setting: Setting) -> str:
    """What one scenario assumes of nature."""
    model, conditions, years = setting.model, setting.conditions, setting.calendar
    own, stock, parts = conditions.recruitment, model.settings.stock, []
    last = stock.years.last
    if years[0] <= last:
        parts.append("Fitted years keep their estimated recruitment, growth and selectivity.")
    if years[-1] > last:
        source = dates(own.years or stock.years)
        if own.method == "model":
            how = _about_own_curve(setting)
        elif own.method == "walk":
            fitted = np.median(setting.value(Key("recruitment.sd"))[setting.noise.at_mode :])
            sd = fitted if own.sd is None else own.sd
            how = f"a random walk from that of {last}, with an SD of {sd:.3g} in the log"
        elif own.method == "resample":
            how = f"resampled from {source}"
        elif own.method == "lognormal":
            how = f"lognormal, like that of {source} unless a median or SD is given"
        else:
            how = f"on a {own.method.title()} curve fitted within {source}"
        biology = dates(biology_span(stock, conditions.biology_years))
        parts.append(f"Recruitment is {how}.")
        if conditions.weights:
            whose = [given.whose for given in replaced(conditions.weights, model.settings).every]
            parts.append(
                f"The scenario gives the weights of: {'; '.join(whose)}. Growth, maturity, M and "
                f"any other weights are those of {biology}. Levels of SSB keep the fit's weights."
            )
        else:
            parts.append(f"Growth, weights and M are those of {biology}.")
        rates = ("growth", "catchability", "selectivity")
        walks = [name for name in rates if getattr(conditions, name) == "walk"]
        parts += [f"The random walk in {name} goes on." for name in walks]
        parts += area_notes.nature_in_words(setting) + effect_notes.effects_in_words(setting)
    if failure := own.failure:
        parts.append(f"Recruits of {dates(failure.years)} are cut to {failure.share:.1%}.")
    return " ".join(parts)


def recruitment_warnings(
    own: Recruitment, model: Model, values: np.ndarray, fitted: np.ndarray, years: range
) -> list[str]:
    """For a future on the model's own curve. `fitted` recruits are by row, year and any area."""
    curve, stock, found = model.settings.recruitment, model.settings.stock, []
    future = np.arange(stock.years.last + 1, years.stop)
    if own.method != "model" or not curve or len(future) == 0:
        return []
    on_curve = np.array(model.settings.recruitment_years, int) - stock.years.first
    if own.sd is None and len(on_curve) > 1:
        sd = np.median(recruitment_sd(model, values))
        seen = np.median(np.log(fitted[:, on_curve]).std(1, ddof=1))
        if sd > 2 * seen:  # an SD meant only to leave the fitted recruits free makes a wild future
            found.append(
                f"the model's SD of recruitment is {sd:.3g}, but the logs of its fitted recruits "
                f"have one of only {seen:.3g}. If it was not meant as a forecast, give "
                "`recruitment.sd`."
            )
    return found


def scale_warnings(
    in_force: list[InForce], settings: Settings, outcome: Outcome, levels: Levels
) -> list[str]:
    """Where `f` would not fish as hard as a reference point of the same value."""
    by_f = np.array([now.sets_f for now in in_force])
    if not by_f.any():
        return []
    points, last = settings.reference_points, settings.stock.years.last
    future = np.array([now.year > last for now in in_force])
    # The first row is the mode, or a draw. Its reference point shows any shift of scale.
    printed = levels.first_row.series(points.names[0])[0, -1]
    projected = outcome.series.f_spr[0, by_f & future, 0]
    if points.fbar_weighting == "numbers" and (outcome.uneven[:, by_f] > SHIFT).any():
        why = "`fbar` is weighted by numbers over ages that are not fished alike"
        fix = ', or refit with fbar_weighting = "equal"'
    elif (np.abs(projected / printed - 1) > SHIFT).any():
        why, fix = f"the projected sizes, biology or mix of gears are not those of {last}", ""
    else:
        return []
    return [
        f"`f` sets each year's own `fbar`, and {why}. A reference point such as "
        f"{points.names[0].upper()}% or Fmsy, typed into `f`, therefore gives another policy. Use "
        f"`f_spr_multiplier`, or an `f_multiplier` of the point over the present F{fix}."
    ]


def share_warnings(in_force: list[InForce], model: Model, outcome: Outcome) -> list[str]:
    """Where `shares`, or the lack of any control, open or close a fishery without saying so."""
    opened, last, found = open_years(model), model.settings.stock.years.last, []
    killed = np.median(outcome.catch_numbers.sum(2), axis=0)
    for now, taken in zip(in_force, killed, strict=True):
        if now.year > last and not (now.overall.key or now.own or now.areas or taken.any()):
            found.append(f"nothing is fished, as {last} was closed. Give f or a quota to reopen.")
        word, shares = "shares", now.shares
        if now.catch_shares:
            word, shares = "catch_shares", now.catch_shares
        if not shares:
            continue
        directed = taken[~np.isin(list(opened), now.bycatch)].sum()
        for (name, years), own in zip(opened.items(), taken, strict=True):
            share, was_open = shares.get(name, 0.0), min(now.year, last) in years
            if was_open and name not in (*shares, *now.own, *now.bycatch):
                found.append(f"'{name}' is not in `{word}`, and is therefore closed.")
            if share and not was_open:
                since = f"was last open in {years[-1]}" if years else "was never open"
                found.append(f"a share opens '{name}' in a year without data on it: it {since}.")
            if now.shares and own < share * directed / 10:
                found.append(
                    f"'{name}' has a share of {share:g}, but takes under a tenth of that share of "
                    "the fish. Shares are of `fbar`, and the fisheries reach `fbar_ages` very "
                    "unequally. To divide the catch, use `catch_shares`."
                )
    return list(dict.fromkeys(found))
