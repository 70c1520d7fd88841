"""Which data are gathered after the fit: those of its last years, as a plan changes them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.errors import Report, suggest
from sca.forms.predictions import FITTED_ONLY
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.model import Model
from sca.strategies.plans.keys import Monitoring, Sampling
from sca.studies.changed_models.lags import lags

EVERY_SERIES = "all"
TYPICAL_OF = 5  # a series' last years, from which its precision and its rhythm are taken
LONGEST_PAUSE = 3  # years. A series that is absent for longer, and is overdue, has ended
COUNTED = ("lengths", "ages", "age_at_length", "length_at_age")  # their precision is a sample size


class Series(NamedTuple):
    """One fleet's rows in one table."""

    table: str
    fleet: str
    last: int  # the last fitted year that has any
    every: int
    lag: int
    dropped: bool
    sample_size_multiplier: float = 1.0
    sd_multiplier: float = 1.0

    @property
    def names(self) -> tuple[str, ...]:
        """The keys of `[monitoring]` that cover it, widest first."""
        return EVERY_SERIES, self.table, self.fleet, f"{self.table}.{self.fleet}"

    def is_taken(self, year: int) -> bool:
        return not self.dropped and (year - self.last) % self.every == 0


def is_total(model: Model, series: Series) -> bool:
    """A fishery's catch is counted every year, and at once."""
    return series.table == "catch" and series.fleet in model.settings.fisheries


def _rows(model: Model, table: str) -> pd.DataFrame:
    """Those that hold an observation."""
    rows = model.spec.tables[table]
    if table == "catch":
        return rows[(rows["catch"] > 0) | rows["fleet"].isin(list(model.settings.discards))]
    return rows.dropna(subset="number") if table == "observed_at_age" else rows


def fishery_behind(model: Model, fleet: str) -> str | None:
    """The fishery without whose fishing a fleet has no data."""
    own = model.settings.fleets[fleet]
    return fleet if fleet in model.settings.fisheries else getattr(own, "fishery", None)


def _working_years(model: Model, fleet: str) -> list[int]:
    catch, fishery = model.spec.tables["catch"], fishery_behind(model, fleet)
    if fishery is None:
        return list(model.settings.stock.years.values)
    return sorted(catch.loc[(catch["fleet"] == fishery) & ~is_closed(catch), "year"])


def fitted_series(model: Model) -> list[Series]:
    """Each as it stood at the end of the fit. No more fish are tagged."""
    last, late = model.settings.stock.years.last, lags(model)
    found = [Series("catch", name, last, 1, 0, False) for name in model.settings.fisheries]
    for table in DATA_KINDS:
        for fleet, rows in _rows(model, table).groupby("fleet", sort=False):
            own = model.settings.fleets[str(fleet)]
            if table == "tag_recaptures" or getattr(own, "index_of", None) in FITTED_ONLY:
                continue
            years, working = sorted(set(rows["year"])), _working_years(model, str(fleet))
            # A closure is no gap in the sampling of a fishery.
            places = np.searchsorted(working, years[-TYPICAL_OF:])
            every = max(math.ceil(np.median(np.diff(places))), 1) if len(places) > 1 else 1
            missed = len(working) - 1 - places[-1]
            ended = missed >= max(LONGEST_PAUSE, every + 1)
            lag = late.get((table, str(fleet)), 0)
            series = Series(table, str(fleet), int(years[-1]), every, lag, bool(ended))
            found += [] if is_total(model, series) else [series]
    return found


def monitored(model: Model, series: Sequence[Series], *stated: Monitoring) -> tuple[Series, ...]:
    """Within one table of keys the narrowest name wins, and a later table wins over an earlier."""
    found = []
    for own in series:
        for monitoring in stated:
            for name in filter(monitoring.__contains__, own.names):
                own = _changed(model, own, monitoring[name], by_name=name in own.names[2:])
        found.append(own)
    return tuple(found)


def _changed(model: Model, series: Series, sampling: Sampling, by_name: bool) -> Series:
    keys = sampling.model_dump(exclude_none=True)
    keys.pop("sd_multiplier" if series.table in COUNTED else "sample_size_multiplier", None)
    if is_total(model, series):
        keys = {key: value for key, value in keys.items() if key == "sd_multiplier"}
    if by_name and "every" in keys:  # that takes up a series which had ended
        keys.setdefault("dropped", False)
    return series._replace(**keys)


def check_monitoring(
    model: Model, series: Sequence[Series], monitoring: Monitoring, key: str, error: Report
) -> None:
    """A key that would change nothing is more likely a slip than a wish."""
    known = [name for own in series for name in own.names]
    for name, sampling in monitoring.items():
        covered = [own for own in series if name in own.names]
        if not covered:
            error(
                f"{key}.{name}", f"is no table or fleet with data to go on. {suggest(name, known)}"
            )
            continue
        if name == EVERY_SERIES:
            continue
        counted = [own.table in COUNTED for own in covered]
        if sampling.sample_size_multiplier and not any(counted):
            error(f"{key}.{name}", "has no samples of fish. Give `sd_multiplier` instead.")
        if sampling.sd_multiplier and all(counted):
            error(f"{key}.{name}", "has no SD. Give `sample_size_multiplier` instead.")
        timed = sampling.dropped or sampling.every or sampling.lag
        if timed and all(is_total(model, own) for own in covered):
            error(
                f"{key}.{name}",
                "a fishery's catch is counted every year, and at once. Give only `sd_multiplier`, "
                "or see `unreported_catch`.",
            )


def typical_year(model: Model, series: Sequence[Series]) -> dict[str, pd.DataFrame]:
    """By table, one year's rows of these series. Their observed values only hold a place."""
    parts: dict[str, list[pd.DataFrame]] = {"catch": [_typical_catch(model)]}
    for own in series:
        if not is_total(model, own):
            parts.setdefault(own.table, []).append(_typical(model, own))
    return {table: pd.concat(rows, ignore_index=True) for table, rows in parts.items()}


def _typical(model: Model, series: Series) -> pd.DataFrame:
    """The last year's rows, with the median of the last few years' precision."""
    rows, kind = _rows(model, series.table), DATA_KINDS[series.table]
    rows = rows[rows["fleet"] == series.fleet]
    rows = rows[rows["year"].isin(sorted(set(rows["year"]))[-TYPICAL_OF:])]
    keys = [key for key in kind.keys_in(rows) if key != "year" and key in rows]
    if series.table == "observed_at_age":  # an age that happened to be missed is looked for again
        return rows.sort_values("year").drop_duplicates(keys, keep="last")
    last = rows[rows["year"] == series.last]
    precision = next(name for name in ("sample_size", "sd", "count") if name in rows)
    samples = rows.drop_duplicates([*keys, "year"])
    usual = samples.groupby(keys, dropna=False)[precision].median().reset_index()
    return last.drop(columns=precision).merge(usual, on=keys)[rows.columns]


def _typical_catch(model: Model) -> pd.DataFrame:
    """Every fishery is open. It has an effort if its last known catch had one."""
    catch, rows = model.spec.tables["catch"], []
    for name in model.settings.fisheries:
        own = catch[(catch["fleet"] == name) & ~is_closed(catch)]
        known = own[own["catch"] > 0].tail(TYPICAL_OF)
        if own.empty:  # it has never fished, and would be counted as the others are
            known = catch[catch["catch"] > 0].assign(effort=np.nan)
        row = {"fleet": name, "year": 0, "catch": np.nan, "effort": np.nan, "sd": np.nan}
        if len(known):
            row |= {"catch": known["catch"].median(), "sd": known["sd"].median()}
        if len(own):
            row["effort"] = (known if len(known) else own)["effort"].iloc[-1]
        rows.append(row)
    return pd.DataFrame(rows)


def series_of(rows: pd.DataFrame, table: str, series: Sequence[Series]) -> list[Series]:
    """For each row of one kind of data."""
    by_fleet = {own.fleet: own for own in series if own.table == table}
    return [by_fleet[fleet] for fleet in rows["fleet"]]


def with_precision(rows: pd.DataFrame, table: str, series: Sequence[Series]) -> pd.DataFrame:
    """Rows of the likelihood that lie after the fit, with their sizes and SDs as planned."""
    own = series_of(rows, table, series)
    size = np.array([each.sample_size_multiplier for each in own])
    if "sample_size" in rows:
        return rows.assign(sample_size=rows["sample_size"] * size)
    return rows.assign(sd=rows["sd"] * [each.sd_multiplier for each in own] / np.sqrt(size))
