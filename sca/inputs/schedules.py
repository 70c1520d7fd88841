"""Weight, maturity, mortality and the like, as arrays on the axes year, sex, age and length."""

import numpy as np
import pandas as pd

from sca.inputs.settings import LengthWeight, MaturityOgive, Settings, Stock

Spec = float | list[float] | str | LengthWeight | MaturityOgive


def schedule(spec: Spec, stock: Stock, schedules: pd.DataFrame) -> np.ndarray:
    """An axis has size 1 where the way that the value is written cannot vary along it."""
    if isinstance(spec, LengthWeight | MaturityOgive):
        assert stock.lengths is not None
        if spec.at_length is not None:
            return np.reshape(spec.at_length, (1, 1, 1, -1))
        length = np.reshape(stock.lengths.midpoints, (1, 1, 1, -1))
        if isinstance(spec, LengthWeight):
            a, b = (np.reshape(np.asarray(x, float), (1, -1, 1, 1)) for x in (spec.a, spec.b))
            return a * length**b
        assert spec.slope is not None and spec.l50 is not None
        return (1 + np.tanh(spec.slope * (length - spec.l50) / 2)) / 2
    if isinstance(spec, str):
        return _from_table(spec, stock, schedules)[..., None]
    return np.reshape(np.asarray(spec, float), (1, 1, -1, 1))


def _from_table(name: str, stock: Stock, schedules: pd.DataFrame) -> np.ndarray:
    year = schedules["year"].to_numpy(int) - stock.years.first
    age = schedules["age"].to_numpy(int) - stock.ages.first
    sex = np.asarray(schedules["sex"])
    values = np.full((len(stock.years.values), len(stock.sexes), len(stock.ages.values)), np.nan)
    named = np.asarray(schedules["schedule"]) == name
    named &= (year >= 0) & (year < len(values)) & (age >= 0) & (age < values.shape[2])
    for s, word in enumerate(stock.sexes):
        own = named & (sex == word)
        values[year[own], s, age[own]] = schedules["value"].to_numpy()[own]
    return values


def natural_mortality(stock: Stock, schedules: pd.DataFrame) -> np.ndarray:
    """M by year, sex and age, at its stated value where it is estimated."""
    years = np.reshape(stock.years.values, (-1, 1, 1))
    m = np.zeros(years.shape)
    for first, period in stock.mortality_periods.items():
        m = np.where(years >= first, schedule(period.value, stock, schedules)[..., 0], m)
    return m


def mean_mortality(stock: Stock, schedules: pd.DataFrame) -> np.ndarray:
    """What an estimated M takes the place of: the stated mean over its period and the ages.

    A period may give that `mean` itself. By year and sex, with the sexes together unless it is
    estimated for each.
    """
    m, years = natural_mortality(stock, schedules), np.array(stock.years.values)
    m = m.mean(2) * np.ones(len(stock.sexes)) if stock.natural_mortality.by_sex else m.mean((1, 2))
    period = np.searchsorted(list(stock.mortality_periods), years, side="right")
    by_period = pd.DataFrame(m).groupby(period)
    # A constant keeps its last digit.
    constant = by_period.transform("min") == by_period.transform("max")
    means = np.where(constant, by_period.transform("first"), by_period.transform("mean"))
    for number, own in enumerate(stock.mortality_periods.values(), start=1):
        if own.mean is not None:
            means[period == number] = own.mean
    return means


def fecundity(stock: Stock, schedules: pd.DataFrame) -> np.ndarray:
    """Mature weight at spawning, for the spawning sex alone."""
    weight = stock.weight if stock.spawning.weight is None else stock.spawning.weight
    return (schedule(weight, stock, schedules) * maturity(stock, schedules))[:, :1]


def maturity(stock: Stock, schedules: pd.DataFrame) -> np.ndarray:
    mature = schedule(stock.maturity, stock, schedules)
    if stock.spawning.first_age is None:
        return mature
    return mature * (np.array(stock.ages.values) >= stock.spawning.first_age)[:, None]


def shares_before_spawning(stock: Stock, schedules: pd.DataFrame) -> list[np.ndarray]:
    """Of the year's F, and of its M, by year and age for the spawning sex."""
    own, shape = stock.spawning, (len(stock.years.values), len(stock.ages.values))
    stated = [own.timing if share is None else share for share in (own.f_before, own.m_before)]
    return [np.broadcast_to(schedule(x, stock, schedules)[:, 0, :, 0], shape) for x in stated]


def _acting(settings: Settings, covariates: pd.DataFrame) -> np.ndarray:
    """The covariate behind each of the recruitment years; NaN where it is missing."""
    assert settings.recruitment is not None
    rows = covariates[covariates["covariate"] == settings.recruitment.covariate]
    years = np.array(settings.recruitment_years) - settings.recruitment.covariate_lag
    return rows.set_index("year")["value"].reindex(years).to_numpy(float)


def covariate_centre(settings: Settings, covariates: pd.DataFrame) -> float:
    """The value at which the covariate leaves the curve as it is."""
    assert settings.recruitment is not None
    stated = settings.recruitment.covariate_centre
    return float(np.nanmean(_acting(settings, covariates))) if stated is None else stated


def centred_covariate(settings: Settings, covariates: pd.DataFrame) -> np.ndarray:
    """The covariate behind each of the recruitment years, less its centre."""
    return _acting(settings, covariates) - covariate_centre(settings, covariates)


def covariate(settings: Settings, covariates: pd.DataFrame) -> np.ndarray:
    """Every value that the covariate's effect acts between: each year's, and any stated centre."""
    assert settings.recruitment is not None
    values, centre = _acting(settings, covariates), settings.recruitment.covariate_centre
    values = values[~np.isnan(values)]
    return values if centre is None else np.append(values, centre)
