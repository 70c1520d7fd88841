"""A Leslie matrix's rates, with their draws: as stated, or from a fit's posterior."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sca.ecology.cases import Origin
from sca.ecology.matrix.analysis import lifetime_offspring
from sca.ecology.matrix.settings import FromFit, Matrix, Uncertainty
from sca.errors import InputError, Problems
from sca.inputs.schedules import maturity, shares_before_spawning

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
    from sca.ecology.matrix.fitted_biology import mortality_and_eggs

    m, eggs = mortality_and_eggs(fit, _eggs(fit, given), years)
    z = m + _draws(fit, "f_at_age", years)
    laid, survival = given.female_share * _eggs_laid(fit, years, eggs, m, z), np.exp(-z).mean(1)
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
    fit: StoredFit, years: range, eggs: np.ndarray, m: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """For each female that begins a year, by draw and age, averaged over the years."""
    stock = fit.settings.stock
    rows = np.array(years) - stock.years.first
    of_f, of_m = (
        own[rows] for own in shares_before_spawning(stock, fit.model.spec.tables["schedules"])
    )
    return (eggs * np.exp(-of_f * z - (of_m - of_f) * m)).mean(1)


def _check(
    fit: StoredFit, given: FromFit, years: range, origin: Origin, problems: Problems
) -> None:
    stock = fit.settings.stock
    for key in (key for key in ("areas", "patterns", "seasons") if getattr(stock, key)):
        problems.error(
            origin.key("from_fit"),
            f"this fit has `stock.{key}`, which a Leslie matrix by age alone cannot follow. Fit "
            "the stock without them, or state the rates under [matrix] and give no fit.",
        )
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


def _eggs(fit: StoredFit, given: FromFit) -> np.ndarray:
    """Eggs of a female, mature or not, by year, sex, age and length."""
    stock = fit.settings.stock
    mature = maturity(stock, fit.model.spec.tables["schedules"])[:, :1]
    if given.eggs_at_length and stock.lengths:
        curve = given.eggs_at_length
        return mature * curve.coefficient * np.array(stock.lengths.midpoints) ** curve.exponent
    return mature * np.reshape(given.eggs_at_age or [], (-1, 1))
