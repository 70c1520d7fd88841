"""Estimates and intervals from labelled draws, as tidy tables."""

from collections.abc import Callable, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from sca.errors import InputError
from sca.inputs.settings import Settings

SERIES = ("recruitment", "abundance", "biomass", "ssb", "fbar", "ssb_per_recruit", "spr")
AREA_SERIES = ("recruitment", "abundance", "biomass", "ssb", "fbar", "catch")
OF_ALL_FISH = ("recruitment", "abundance", "biomass", "catch")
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


def quantiles(draws: xr.DataArray, prob: float, weights: np.ndarray | None = None) -> xr.Dataset:
    """The median and central interval, of draws that may have `weights`.

    A reference point that no F reaches in some draw counts there as larger than any other, and F
    over it as smaller. Dropping those draws would bias both.
    """
    beyond = -np.inf if str(draws.name).startswith("f_over_") else np.inf
    flat = np.moveaxis(draws.to_numpy().reshape(-1, *draws.shape[2:]), 0, -1).copy()
    flat = np.where(np.isnan(flat), beyond, flat)
    if weights is not None:
        found = np.quantile(flat, levels(prob), -1, weights=weights, method="inverted_cdf")
        return _dataset(draws, found)
    flat.sort()  # with a cell's draws side by side and in order, this takes a third of the time
    with np.errstate(invalid="ignore"):
        return _dataset(draws, np.quantile(flat, levels(prob), -1, overwrite_input=True))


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


def _series_table(settings: Settings, summarise: Summarise, names: Sequence[str]) -> pd.DataFrame:
    parts = []
    for name in names:
        summary = summarise(name)
        if "sex" not in summary.dims:
            sex = "both" if name in OF_ALL_FISH else settings.stock.sexes[0]
            summary = summary.expand_dims(sex=[sex])
        area = _area_axis(summary)
        rows = summary.to_dataframe([*area, "sex", "year"]).reset_index()
        parts.append(rows.assign(quantity=name))
    table = pd.concat(parts, ignore_index=True)
    return table[[*area, "quantity", "year", "sex", *summary.data_vars]]


def _area_axis(summary: xr.Dataset) -> list[str]:
    return ["area"] if "area" in summary.dims else []


def timeseries_table(settings: Settings, summarise: Summarise) -> pd.DataFrame:
    return _series_table(settings, summarise, series_names(settings))


def require_areas(settings: Settings, what: str) -> None:
    if not settings.stock.areas:
        raise InputError(
            f"{what}: this stock has no areas. Name them under [stock], as in "
            'areas = ["north", "south"].'
        )


def by_area_table(settings: Settings, summarise: Summarise) -> pd.DataFrame:
    require_areas(settings, "by_area")
    return _series_table(settings, lambda name: summarise(f"{name}_by_area"), AREA_SERIES)


def at_age_by_area_table(settings: Settings, summarise: Summarise) -> pd.DataFrame:
    require_areas(settings, "at_age_by_area")
    return at_age_table(settings, lambda name: summarise(f"{name}_by_area"))


def area_tables(settings: Settings) -> list[str]:
    """The tables that areas add to a fit and to an evaluation, each named as its method is."""
    return ["by_area", "at_age_by_area"] if settings.stock.areas else []


def at_age_table(settings: Settings, summarise: Summarise) -> pd.DataFrame:
    columns = {}
    for column, name in AT_AGE.items():
        absent = name == "mean_length" and not settings.stock.lengths
        summary = summarise("numbers_at_age") * np.nan if absent else summarise(name)
        for part, values in summary.items():
            columns[column if part == "estimate" else f"{column}_{part}"] = values
    table = xr.Dataset(columns).to_dataframe([*_area_axis(summary), "year", "sex", "age"])
    return table[[*AT_AGE, *(c for c in columns if c not in AT_AGE)]].reset_index()
