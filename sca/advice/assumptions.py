"""What advice assumes, the defaults too, in words for its readers."""

import numpy as np

from sca.advice.covariates import covariate_path
from sca.advice.draws import recruitment_sd
from sca.advice.scenarios import Conditions, Recruitment, dates
from sca.inputs.model import Model
from sca.inputs.schedules import schedule
from sca.inputs.settings import Settings, Span
from sca.inputs.tables.rows import spans

ORIGINS = {"table": "from its table", "scenario": "as the scenario gives it", "mean": "at its mean"}


def own_curve(settings: Settings) -> str:
    assert settings.recruitment
    form = settings.recruitment.form
    return "the model's constant level" if form == "mean" else f"the model's {form.title()} curve"


def _about_own_curve(own: Recruitment, model: Model, values: np.ndarray, future: np.ndarray) -> str:
    curve = model.settings.recruitment
    assert curve
    sd = np.median(recruitment_sd(model, values)) if own.sd is None else own.sd
    words = f"about {own_curve(model.settings)}, with an SD of {sd:.3g} in the log"
    if curve.bias_correction:
        words += f" and a bias correction of {curve.bias_correction:g}"
    if curve.covariate:
        origins = covariate_path(model, own, future).origins
        parts = [
            f"{ORIGINS[origin]} for the recruits of {spans(future[origins == origin])}"
            for origin in dict.fromkeys(origins)
        ]
        words += f". The covariate '{curve.covariate}' is {'; '.join(parts)}"
    return words


def in_words(conditions: Conditions, model: Model, values: np.ndarray, years: range) -> str:
    """What one scenario assumes of nature."""
    own, stock, parts = conditions.recruitment, model.settings.stock, []
    last = stock.years.last
    if years[0] <= last:
        parts.append("Fitted years keep their estimated recruitment, growth and selectivity.")
    if years[-1] > last:
        source = dates(own.years or stock.years)
        how = {
            "resample": f"resampled from {source}",
            "lognormal": f"lognormal, like that of {source} unless a median or SD is given",
        }.get(own.method, f"on a {own.method.title()} curve fitted within {source}")
        if own.method == "model":
            how = _about_own_curve(own, model, values, np.arange(last + 1, years.stop))
        biology = dates(conditions.biology_years or Span(first=last, last=last))
        parts.append(f"Recruitment is {how}. Growth, weights and M are those of {biology}.")
        walks = [name for name in ("growth", "catchability") if getattr(conditions, name) == "walk"]
        parts += [f"The random walk in {name} goes on." for name in walks]
    if failure := own.failure:
        parts.append(f"Recruits of {dates(failure.years)} are cut to {failure.share:.1%}.")
    return " ".join(parts)


def covariate_warnings(own: Recruitment, model: Model, years: range) -> list[str]:
    """A value in another unit, or already centred, would otherwise pass unseen."""
    curve = model.settings.recruitment
    if own.method != "model" or not curve or not curve.covariate:
        return []
    path = covariate_path(model, own, np.arange(model.settings.stock.years.last + 1, years.stop))
    low, high = path.fitted.min(), path.fitted.max()
    beyond = path.values[(path.values < low) | (path.values > high)]
    return [
        f"the covariate '{curve.covariate}' takes the value {value:g}, and its effect was fitted "
        f"only from {low:g} to {high:g}."
        for value in beyond[np.argsort(-np.abs(beyond - path.mean))[:1]]
    ]


def sd_warnings(
    own: Recruitment, model: Model, values: np.ndarray, fitted: np.ndarray, years: range
) -> list[str]:
    """An SD that was meant only to leave the `fitted` recruits free makes a wild future."""
    settings, stock = model.settings, model.settings.stock
    rows = np.array(settings.recruitment_years, int) - stock.years.first
    if (
        own.method != "model"
        or own.sd is not None
        or years[-1] <= stock.years.last
        or len(rows) < 2
    ):
        return []
    sd = np.median(recruitment_sd(model, values))
    seen = np.median(np.log(fitted[:, rows]).std(1, ddof=1))
    words = (
        f"the model's SD of recruitment is {sd:.3g}, but the logs of its fitted recruits have one "
        f"of only {seen:.3g}. If it was not meant as a forecast, give `recruitment.sd`."
    )
    return [words] if sd > 2 * seen else []


def weight_warnings(model: Model, fisheries: list[str], span: Span | None) -> list[str]:
    """Other programs' files often hold weights of zero for a year when a fishery was closed."""
    settings, stock, found = model.settings, model.settings.stock, []
    years = np.array(span.values if span else [stock.years.last])
    for name in fisheries:
        weight = schedule(settings.fleet_weight(name), stock, model._tables["schedules"])
        none = ~np.broadcast_to(weight.any((1, 2, 3)), len(stock.years.values))
        if len(empty := years[none[years - stock.years.first]]):
            found.append(
                f"the fish of '{name}' have no weight in {spans(empty)}, so its landings weigh too "
                "little. Choose other years for the weights."
            )
    return found
