"""A Leslie matrix's rates, with their draws: as stated, or from a fit's posterior."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sca.ecology.cases import Origin
from sca.ecology.matrix.analysis import lifetime_offspring
from sca.ecology.matrix.settings import FromFit, Matrix, Uncertainty
from sca.errors import InputError, Problems
from sca.inputs.parameters.fields import covariate_rows
from sca.inputs.parameters.parameter import Key
from sca.inputs.schedules import mean_mortality, natural_mortality, schedule, shares_before_spawning

if TYPE_CHECKING:
    from sca.stored.fit import StoredFit

Rates = tuple[np.ndarray, np.ndarray]  # fecundity and survival, by draw and age


def stated_rates(matrix: Matrix, origin: Origin) -> Rates:
    fecundity = np.array([[0.0, *matrix.fecundity]])
    survival = np.zeros_like(fecundity)
    survival[0, 0] = matrix.first_year_survival or 1.0
    survival[0, 1 : None if matrix.plus_group else -1] = matrix.survival
    if matrix.first_year_survival is None:
        survival[0, 0] = 1 / lifetime_offspring(fecundity, survival)[0]
        if not 0 < survival[0, 0] <= 1:
            raise InputError(
                f"{origin.key('matrix.first_year_survival')}: no value holds this stock steady. "
                "Check the other rates, or state it."
            )
    return fecundity, survival


class Spread:
    """Draws that keep each rate's mean: beta for survival, gamma for fecundity."""

    def __init__(self, stated: Uncertainty, origin: Origin, seed: int) -> None:
        self.stated, self.origin, self.rng = stated, origin, np.random.default_rng(seed)

    @property
    def any(self) -> bool:
        stated = self.stated
        return bool(stated.first_year_survival_cv or stated.survival_cv or stated.fecundity_cv)

    def fecundity(self, mean: np.ndarray) -> np.ndarray:
        cv = self.stated.fecundity_cv
        return mean * self.rng.gamma(cv**-2, cv**2, mean.shape) if cv else mean

    def survival(self, mean: np.ndarray, key: str) -> np.ndarray:
        drawn, cv = mean.copy(), getattr(self.stated, key)
        varies = (mean > 0) & (mean < 1)
        if cv and varies.any():
            odds = (1 - mean[varies]) / mean[varies]
            size = odds / cv**2 - 1
            if size.min() <= 0:
                raise InputError(
                    f"{self.origin.key(f'uncertainty.{key}')}: a survival of "
                    f"{mean[varies].max():g} cannot vary so much. Keep it under "
                    f"{np.sqrt(odds.min()):.3g}."
                )
            beta = self.rng.beta(mean[varies] * size, (1 - mean[varies]) * size)
            drawn[varies] = np.clip(beta, 1e-12 * mean[varies], 1 - 1e-12)
        return drawn

    def around(self, rates: Rates) -> Rates:
        fecundity, survival = (np.repeat(rate, self.stated.draws, axis=0) for rate in rates)
        first = self.survival(survival[:, :1], "first_year_survival_cv")
        later = self.survival(survival[:, 1:], "survival_cv")
        return self.fecundity(fecundity), np.hstack([first, later])


def fit_rates(
    fit: StoredFit, given: FromFit, years: range, spread: Spread, problems: Problems
) -> Rates:
    """One matrix for each draw, of the spawning sex, averaged over the chosen years.

    Age 0 is the eggs laid in the year, so the top row is survival times next year's eggs.
    """
    stock, origin = fit.settings.stock, spread.origin
    _check(fit, given, years, origin, problems)
    m = np.stack([_natural_mortality(fit, year) for year in years], axis=1)
    z = m + _draws(fit, "f_at_age", years)
    laid, survival = _eggs_laid(fit, given, years, m, z), np.exp(-z).mean(1)
    if not stock.plus_group:
        survival[:, -1] = 0.0
    lag = fit.settings.recruitment_lag  # the matrix's age for the fit's first
    if lag != stock.ages.first:
        problems.notice(
            "Ages",
            f"count years since spawning. With a recruitment lag of {lag}, the fit's age "
            f"{stock.ages.first} is age {lag} here.",
        )
    if lag == 0:
        laid, survival = laid[:, 1:], survival[:, 1:]
        problems.notice("Age 0", "first_year_survival replaces the fit's survival at that age.")
    if not laid[:, -1].all():
        raise InputError(f"{origin.key('from_fit')}: the oldest age lays no eggs. Give it some.")

    unseen = max(lag - 1, 0)
    juvenile = np.exp(-m[..., :1]).mean(1) * np.ones((len(z), unseen))
    if given.juvenile_survival:
        juvenile[:] = given.juvenile_survival
    elif unseen:
        problems.notice(
            f"Ages under {lag}",
            f"the fit has none. From age 1 they survive at {np.median(juvenile):.3g} a year, "
            "from its youngest age's M; from_fit.juvenile_survival changes that.",
        )
    first = np.full((len(z), 1), given.first_year_survival)
    if len(z) > 1:
        first, laid = spread.survival(first, "first_year_survival_cv"), spread.fecundity(laid)
    survival = np.hstack([first, juvenile, survival])
    next_year = np.hstack([np.zeros((len(z), unseen)), laid, laid[:, -1:]])
    period = f"{years[0]} to {years[-1]}" if len(years) > 1 else years[0]
    deaths = "landings and dead discards" if fit.settings.discards else "fishing"
    problems.notice("Survival", f"is the fit's in {period}, {deaths} included.")
    if fit.settings.random_effects.survival:
        problems.notice("Survival", "follows from M and F, and leaves out the process error.")
    if fit.settings.recruitment:
        problems.notice("Recruitment", "follows from first_year_survival, not the fit's own curve.")
    return survival * next_year, survival


def _draws(fit: StoredFit, name: str, years: range) -> np.ndarray:
    """The spawning sex's, by draw, year and age."""
    values = fit._draws(name).sel(year=list(years)).isel(sex=0)
    return np.concatenate(values.transpose("chain", "draw", "year", "age").to_numpy())


def _eggs_laid(
    fit: StoredFit, given: FromFit, years: range, m: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """Female eggs for each female that begins a year, by draw and age, averaged over the years."""
    stock, laid = fit.settings.stock, []
    lengths = _draws(fit, "mean_length", years) if stock.lengths else None
    of_f, of_m = shares_before_spawning(stock, fit.model.spec.tables["schedules"])
    for i, year in enumerate(years):
        row = year - stock.years.first
        before = of_f[row] * z[:, i] + (of_m[row] - of_f[row]) * m[:, i]
        eggs = _eggs(fit, given, year, None if lengths is None else lengths[:, i])
        laid.append(eggs * np.exp(-before))
    return given.female_share * np.mean(laid, axis=0)


def _check(
    fit: StoredFit, given: FromFit, years: range, origin: Origin, problems: Problems
) -> None:
    stock = fit.settings.stock
    if years[0] < stock.years.first or years[-1] > stock.years.last:
        problems.error(
            origin.key("from_fit.years"),
            f"must lie within the fit's, {stock.years.first} to {stock.years.last}.",
        )
    if given.eggs_at_age is not None and len(given.eggs_at_age) != len(stock.ages.values):
        problems.error(
            origin.key("from_fit.eggs_at_age"),
            f"give one value for each of the fit's ages, {stock.ages.first} to {stock.ages.last}.",
        )
    if given.eggs_at_length and not stock.lengths:
        problems.error(
            origin.key("from_fit.eggs_at_length"), "this fit has no lengths. Give eggs_at_age."
        )
    problems.raise_if_any()


def _natural_mortality(fit: StoredFit, year: int) -> np.ndarray:
    """The spawning sex's, by draw and age. An estimate scales the stated schedule."""
    stock, values, schedules = fit.settings.stock, fit._values(), fit.model.spec.tables["schedules"]
    row, start = year - stock.years.first, max(y for y in stock.mortality_periods if y <= year)
    scale = np.ones(len(values))
    for column, parameter in enumerate(fit.model.spec.parameters):
        name, sex, since, _ = parameter.key
        if name == "natural_mortality" and sex in (None, stock.sexes[0]) and since in (None, start):
            scale = values[:, column] / mean_mortality(stock, schedules)[row, 0]
    stated = natural_mortality(stock, schedules)[row, 0]
    usual = np.outer(scale, np.broadcast_to(stated, len(stock.ages.values)))
    return usual * _mortality_factor(fit, year)


def _mortality_factor(fit: StoredFit, year: int) -> np.ndarray:
    """That year's random deviation and the effect of any covariate, by draw and age."""
    spec, values, ages = fit.model.spec, fit._values(), fit.settings.stock.ages
    factor = np.ones((len(values), len(ages.values)))
    for field in (own for own in spec.fields if own.kind == "natural_mortality"):
        for column in field.columns:
            key = field.key(column, None if field.years == (None,) else year)
            if key in spec.positions:  # the first year of a walk has none
                factor[:, np.isin(ages.values, column.ages)] = values[:, [spec.positions[key]]]
    if own := fit.settings.stock.natural_mortality.covariate:
        state = Key(f"{own.name}.state", year=year - own.lag)
        measured = covariate_rows(spec.tables, own.name).set_index("year")["value"]
        x = values[:, spec.positions[state]] if state in spec.positions else measured[state.year]
        effect = values[:, spec.positions[Key("natural_mortality.covariate_effect")]]
        factor *= np.exp(effect * (x - own.centre))[:, None]
    return factor


def _eggs(fit: StoredFit, given: FromFit, year: int, mean_length: np.ndarray | None) -> np.ndarray:
    """Eggs of a female of each age, mature or not, averaged over the age's lengths."""
    stock, growth = fit.settings.stock, fit.settings.growth
    maturity = schedule(stock.maturity, stock, fit.model.spec.tables["schedules"])
    maturity = maturity[min(year - stock.years.first, len(maturity) - 1), 0]  # age, length
    if given.eggs_at_length and stock.lengths:
        curve = given.eggs_at_length
        eggs = maturity * curve.coefficient * np.array(stock.lengths.midpoints) ** curve.exponent
    else:
        eggs = maturity * np.reshape(given.eggs_at_age or [], (-1, 1))
    if eggs.shape[-1] == 1:
        return eggs[:, 0]
    from scipy.special import ndtr

    assert stock.lengths and growth and mean_length is not None
    sd = mean_length * np.array(growth.length_cv)
    below = ndtr((np.array(stock.lengths.edges[1:]) - mean_length[..., None]) / sd[..., None])
    return (np.diff(below, prepend=0, append=1) * eggs).sum(-1)
