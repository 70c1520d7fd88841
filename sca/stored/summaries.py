"""Estimates and intervals from labelled draws, as tidy tables."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from sca.errors import InputError
from sca.inputs.settings import Settings

SERIES = ("recruitment", "abundance", "biomass", "ssb", "fbar", "ssb_per_recruit", "spr")
AT_AGE = {"abundance": "numbers_at_age", "mean_length": "mean_length", "f": "f_at_age"}

# Takes a variable's name, and gives its `estimate`, with `lower` and `upper` if it has them.
Summarise = Callable[[str], xr.Dataset]


def series_names(settings: Settings) -> list[str]:
    points = settings.reference_points.names
    return [*SERIES, *points, *(f"f_over_{name}" for name in points)]


def levels(prob: float) -> list[float]:
    """The quantiles for an estimate and the two ends of its central interval."""
    if not 0 < prob < 1:
        raise InputError(f"prob: is {prob}. Give a share between 0 and 1, such as 0.95.")
    return [0.5, (1 - prob) / 2, (1 + prob) / 2]


def normal_deviates(prob: float) -> np.ndarray:
    return np.array([NormalDist().inv_cdf(level) for level in levels(prob)])


def _dataset(like: xr.DataArray, values: np.ndarray) -> xr.Dataset:
    like = like.isel(chain=0, draw=0, drop=True)
    values = np.where(np.isfinite(values), values, np.nan)
    names = ("estimate", "lower", "upper")
    return xr.Dataset({name: like.copy(data=x) for name, x in zip(names, values, strict=True)})


def quantiles(draws: xr.DataArray, prob: float) -> xr.Dataset:
    """The median and central interval.

    A reference point that no F reaches in some draw counts there as larger than any other, and F
    over it as smaller. Dropping those draws would bias both.
    """
    beyond = -np.inf if str(draws.name).startswith("f_over_") else np.inf
    flat = draws.to_numpy().reshape(-1, *draws.shape[2:])
    with np.errstate(invalid="ignore"):
        return _dataset(draws, np.quantile(np.where(np.isnan(flat), beyond, flat), levels(prob), 0))


def lognormal_interval(mode: xr.DataArray, log_sd: xr.DataArray, prob: float) -> xr.Dataset:
    with np.errstate(over="ignore", invalid="ignore"):
        factors = np.exp(np.multiply.outer(normal_deviates(prob), log_sd.to_numpy()))
        factors[0] = 1.0
        values = mode.to_numpy()[0, 0] * factors
    if mode.name == "spr":
        values = np.minimum(values, 1.0)
    return _dataset(mode, values)


def link(values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """A parameter on the whole real line: itself, its log or its logit, by its bounds."""
    with np.errstate(all="ignore"):
        linked = np.where(np.isfinite(lower), np.log(values - lower), values)
        return linked - np.where(np.isfinite(upper), np.log(upper - values), 0.0)


def unlink(linked: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        values = np.where(np.isfinite(lower), lower + np.exp(linked), linked)
        return np.where(np.isfinite(upper), lower + (upper - lower) / (1 + np.exp(-linked)), values)


def timeseries_table(settings: Settings, summarise: Summarise) -> pd.DataFrame:
    parts = []
    for name in series_names(settings):
        summary = summarise(name)
        if "sex" not in summary.dims:
            all_fish = name in ("recruitment", "abundance", "biomass")
            summary = summary.expand_dims(sex=["both" if all_fish else settings.stock.sexes[0]])
        parts.append(summary.to_dataframe(["sex", "year"]).reset_index().assign(quantity=name))
    table = pd.concat(parts, ignore_index=True)
    return table[["quantity", "year", "sex", *summary.data_vars]]


def at_age_table(settings: Settings, summarise: Summarise) -> pd.DataFrame:
    columns = {}
    for column, name in AT_AGE.items():
        absent = name == "mean_length" and not settings.stock.lengths
        summary = summarise("numbers_at_age") * np.nan if absent else summarise(name)
        for part, values in summary.items():
            columns[column if part == "estimate" else f"{column}_{part}"] = values
    table = xr.Dataset(columns).to_dataframe(["year", "sex", "age"])
    return table[[*AT_AGE, *(c for c in columns if c not in AT_AGE)]].reset_index()
