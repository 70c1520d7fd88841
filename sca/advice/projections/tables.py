"""The tables of a projection."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from sca.advice.scenarios.keys import ScenarioFile
from sca.stored.fit import StoredFit
from sca.stored.summaries import AREA_SERIES, quantiles, series_names

CATCHES = ("catch", "catch_numbers", "dead_releases", "dead_releases_numbers")
ENDS = ["estimate", "lower", "upper"]
TIE = 1e-6  # fishing at exactly F35% does not exceed it, whatever the rounding


class Stated(NamedTuple):
    """What follows from taking each scenario's estimated catches as quotas in every draw."""

    rows: xr.Dataset  # by scenario, draw and year, to at least the year after the advice year
    f_limit: str  # in words
    ssb_limit: str
    ssb_level: float  # the estimate of that limit
    catch_before: float  # the biomass landed in the year before the first projected one


class Projected(NamedTuple):
    fit: StoredFit
    file: ScenarioFile
    rows: xr.Dataset  # by scenario, draw and year
    at_mode: int  # how many of the first rows are the mode's
    notes: list[str]
    warnings: list[str]
    assumptions: dict[str, str]  # by scenario
    stated: Callable[[], Stated]  # a second run, made only when its risks are asked for


class ProjectionTables:
    def __init__(self, run: Projected) -> None:
        self._fit, self._file, self._rows = run.fit, run.file, run.rows
        self._at_mode, self._assumed = run.at_mode, run.assumptions
        self.notes, self.warnings = run.notes, run.warnings
        self._take_stated = run.stated

    @cached_property
    def _stated(self) -> Stated:
        return self._take_stated()

    @property
    def draws(self) -> xr.Dataset:
        """Each quantity by scenario, draw and year. A draw has the same luck in each scenario."""
        return self._rows.isel(draw=slice(self._at_mode, None))

    def timeseries(self, prob: float = 0.95) -> pd.DataFrame:
        """The fit's series by scenario, and the catch of all fisheries together.

        `catch` is landings, and `dead_releases` are the discards that die. Both are biomass,
        whatever each fishery counts its catch in.
        """
        table = self._series([*series_names(self._fit.settings), *CATCHES], "", prob)
        return table[["scenario", "quantity", "year", "sex", *ENDS]]

    def by_area(self, prob: float = 0.95) -> pd.DataFrame:
        """Each `area`'s part of `timeseries()`, and its own `fbar`. Empty without areas.

        Areas add up to the whole stock within each draw. Their medians need not.
        """
        columns = ["scenario", "area", "quantity", "year", "sex", *ENDS]
        if not self._fit.settings.stock.areas:
            return pd.DataFrame(columns=columns)
        return self._series(list(dict.fromkeys([*AREA_SERIES, *CATCHES])), "_by_area", prob)[
            columns
        ]

    def _series(self, names: list[str], suffix: str, prob: float) -> pd.DataFrame:
        parts = []
        for name in names:
            table = self._summary(self._total(name + suffix), prob).assign(quantity=name)
            if "sex" not in table:
                all_fish = name in ("recruitment", "abundance", "biomass", *CATCHES)
                table["sex"] = "both" if all_fish else self._fit.settings.stock.sexes[0]
            parts.append(table)
        return self._by_scenario(parts)

    def catch(self, prob: float = 0.95) -> pd.DataFrame:
        """Each fishery's landings and dead releases, each in the measure of its data."""
        settings, parts = self._fit.settings, []
        discards = {own.fishery: name for name, own in settings.discards.items()}
        for fishery in settings.fisheries:
            fleets = {"catch": fishery, "dead_releases": discards.get(fishery, fishery)}
            for name, fleet in fleets.items():
                in_numbers = settings.measure(fleet) == "numbers"
                rows = self._rows[f"{name}_numbers" if in_numbers else name]
                table = self._summary(rows.sel(fishery=fishery, drop=True), prob)
                unit = settings.fleet_unit(fleet)
                parts.append(table.assign(fishery=fishery, quantity=name, unit=unit))
        return self._by_scenario(parts)[["scenario", "fishery", "quantity", "year", *ENDS, "unit"]]

    def decision_table(self, prob: float = 0.95) -> pd.DataFrame:
        """Landings, SSB and risks by scenario and year. `ssb_ratio` is to the first scenario's.

        Most risks are those of the scenario as written, where a target F is met exactly in each
        draw. The two that end in `_stated` are those of taking the `catch` column's amounts as
        quotas in every draw, against the limits of `catch_options()`.
        """
        settings, draws, ssb = self._fit.settings, self.draws, self._rows["ssb"]
        columns: dict[str, Any] = {}
        shown = {
            "catch": self._total("catch"),
            "ssb": ssb,
            "ssb_ratio": ssb / ssb.isel(scenario=0, drop=True),
            "fbar": self._rows["fbar"].isel(sex=0, drop=True),
        }
        for name, rows in shown.items():
            summary = self._summary(rows, prob).set_index(["scenario", "year"])
            columns[name] = summary["estimate"]
            columns[f"{name}_lower"], columns[f"{name}_upper"] = summary["lower"], summary["upper"]
        below = draws["ssb"] < draws["ssb_threshold"] * (1 - TIE)
        events = {"p_ssb_below": below, "p_ssb_ever_below": below.cumsum("year") > 0}
        for point in settings.reference_points.names:
            events[f"p_f_above_{point}"] = draws[f"f_over_{point}"] > 1 + TIE
        for name, event in (events | {"p_capped": draws["capped"]}).items():
            columns[name] = event.mean("draw").transpose("scenario", "year").to_numpy().ravel()
        table = pd.DataFrame(columns).reset_index().assign(unit=settings.units.biomass or "biomass")
        if settings.units.ssb:
            table["ssb_unit"] = settings.units.ssb
        stated = self._stated.rows.isel(draw=slice(self._at_mode, None)).sel(year=draws["year"])
        for name in ("f_above", "ssb_below"):
            table[f"p_{name}_limit_stated"] = stated[name].mean("draw").to_numpy().ravel()
        return table

    def _total(self, name: str) -> xr.DataArray:
        rows = self._rows[name]
        return rows.sum("fishery") if "fishery" in rows.dims else rows

    def _summary(self, rows: xr.DataArray, prob: float) -> pd.DataFrame:
        """`estimate`, `lower` and `upper` by scenario, any area and sex, and year."""
        rows = rows.expand_dims("chain").transpose("chain", "draw", ...)
        summary = self._quantiles(rows.isel(draw=slice(self._at_mode, None)), prob)
        if self._at_mode:
            of_mode = rows.isel(draw=slice(self._at_mode))
            summary["estimate"] = self._quantiles(of_mode, prob)["estimate"]
        order = [axis for axis in ("scenario", "area", "sex", "year") if axis in summary.dims]
        return summary.to_dataframe(order).reset_index()

    def _quantiles(self, rows: xr.DataArray, prob: float) -> xr.Dataset:
        return quantiles(rows, prob)

    def _by_scenario(self, parts: list[pd.DataFrame]) -> pd.DataFrame:
        table = pd.concat(parts, ignore_index=True)
        place = pd.Index(list(self._file.scenarios)).get_indexer(table["scenario"])
        return table.iloc[np.argsort(place, kind="stable")].reset_index(drop=True)

    def _assumptions(self) -> list[tuple[str, str]]:
        """What the scenarios assume of nature, the defaults too, once for those that agree."""
        alike: dict[str, list[str]] = {}
        for name, words in self._assumed.items():
            alike.setdefault(words, []).append(name)
        return [(", ".join(names) + ":", words) for words, names in alike.items()]
