"""The advice year of a projection, as the tables that a catch limit is set from."""

import numpy as np
import pandas as pd
import xarray as xr

from sca.advice.projections.tables import ENDS, ProjectionTables
from sca.advice.scenarios.parties import Allocation

ALLOCATION_COLUMNS = ["scenario", "year", "party", "share", *ENDS, "total", "unit"]


class OptionTables(ProjectionTables):
    @property
    def advice_year(self) -> int:
        """The first projected year after any interim."""
        return self._file.advice_year(self._fit.settings.stock)

    def catch_options(self, prob: float = 0.95) -> pd.DataFrame:
        """A row for each `scenario`, in the advice `year`. Catch and SSB are in `unit`.

        If the model file gives SSB a unit of its own, that is in `ssb_unit`.

        These are the scenario's as written, and agree with `decision_table()`:

        - `catch`, `catch_lower`, `catch_upper`: the landings of all fisheries.
        - `catch_before`, `catch_change_percent`: the year before's landings (as reported, or as
          the interim assumes), and the change from them. That is NaN if there were none.
        - `fbar`, `fbar_lower`, `fbar_upper`: the spawning sex's mean F.
        - `ssb`: the advice year's. `ssb_next`, `ssb_next_lower`, `ssb_next_upper`: the following
          year's. `ssb_change_percent`: from the one estimate to the other.

        These are the risks of taking the one stated `catch` as a quota in every draw:

        - `p_f_above_limit`: the chance of an F above the limit, which `f_limit_name` names.
        - `p_ssb_next_below_limit`: the chance that the following year's SSB is below the limit.
          `ssb_limit_name` names it, and `ssb_limit` is its estimate.
        - `p_capped`: the chance that the catch cannot be taken at all.
        """
        year, stated = self.advice_year, self._stated
        landed, ssb = self._total("catch"), stated.rows["scenario_ssb"]
        risks = stated.rows.isel(draw=slice(self._at_mode, None)).mean("draw")

        def with_ends(name: str, rows: xr.DataArray, year: int) -> dict[str, pd.Series]:
            summary = self._in_year(rows, year, prob)
            names = name, f"{name}_lower", f"{name}_upper"
            return {name: summary[end] for name, end in zip(names, ENDS, strict=True)}

        catch, ssb_next = with_ends("catch", landed, year), with_ends("ssb_next", ssb, year + 1)
        ssb_now = self._in_year(ssb, year, prob)["estimate"]
        before = pd.Series(stated.catch_before, ssb_now.index)
        if self._file.interim:
            before = self._in_year(landed, year - 1, prob)["estimate"]
        columns = {
            "scenario": list(self._file.scenarios),
            "year": year,
            **catch,
            "catch_before": before,
            "catch_change_percent": _percent_change(catch["catch"], before),
            **with_ends("fbar", self._rows["fbar"].isel(sex=0, drop=True), year),
            "ssb": ssb_now,
            **ssb_next,
            "ssb_change_percent": _percent_change(ssb_next["ssb_next"], ssb_now),
            "p_f_above_limit": risks["f_above"].sel(year=year).to_numpy(),
            "p_ssb_next_below_limit": risks["ssb_below"].sel(year=year + 1).to_numpy(),
            "p_capped": risks["capped"].sel(year=year).to_numpy(),
            "f_limit_name": stated.f_limit,
            "ssb_limit_name": stated.ssb_limit,
            "ssb_limit": stated.ssb_level,
            "unit": self._fit.settings.units.biomass or "biomass",
        }
        if self._fit.settings.units.ssb:
            columns["ssb_unit"] = self._fit.settings.units.ssb
        return pd.DataFrame(columns)

    def catch_options_by_area(self, prob: float = 0.95) -> pd.DataFrame:
        """A row for each `scenario` and `area` in the advice `year`. Empty without areas.

        It has the catch, `fbar` and SSB of `catch_options()`, and `catch_share`, the area's part
        of the sum of the areas' catches. The risks are the whole stock's, so it has none.
        """
        settings, year = self._fit.settings, self.advice_year
        if not settings.stock.areas:
            return pd.DataFrame(columns=["scenario", "area", "year"])
        ssb = self._stated.rows["scenario_ssb_by_area"]
        now = self._in_year(ssb, year, prob)
        table = now[["scenario", "area", "year"]].copy()
        shown = {
            "catch": (self._total("catch_by_area"), year),
            "fbar": (self._rows["fbar_by_area"].isel(sex=0, drop=True), year),
            "ssb_next": (ssb, year + 1),
        }
        for name, (rows, when) in shown.items():
            table[[name, f"{name}_lower", f"{name}_upper"]] = self._in_year(rows, when, prob)[ENDS]
        total = table.groupby("scenario")["catch"].transform("sum")
        table.insert(6, "catch_share", table["catch"] / total.where(total > 0))
        table.insert(10, "ssb", now["estimate"])
        table["ssb_change_percent"] = _percent_change(table["ssb_next"], table["ssb"])
        table["unit"] = settings.units.biomass or "biomass"
        if settings.units.ssb:
            table["ssb_unit"] = settings.units.ssb
        return table

    def allocation(self, prob: float = 0.95) -> pd.DataFrame:
        """Each `party`'s `share` of each `scenario`'s landings in the advice `year`.

        `estimate`, `lower` and `upper` are the party's part, in `unit`. A scenario's estimates add
        to its `total`, which has no row of its own. Without parties the table is empty.
        """
        allocation, year = self._file.allocation or Allocation(), self.advice_year
        landed, unit = self._to_divide(allocation)
        totals = self._in_year(landed, year, prob)[ENDS].to_numpy()
        rows = []
        for (name, scenario), total in zip(self._file.scenarios.items(), totals, strict=True):
            parties = scenario.parties or allocation.parties or {}
            for party, written in parties.items():
                share = written / sum(parties.values())  # thirds may be written as 0.333
                rows.append([name, year, party, share, *(share * total), total[0], unit])
        return pd.DataFrame(rows, columns=ALLOCATION_COLUMNS)

    def _to_divide(self, allocation: Allocation, suffix: str = "") -> tuple[xr.DataArray, str]:
        """The landings of all fisheries in the allocation's unit, and that unit.

        With the `suffix` "_by_area", they are each area's.
        """
        measure, factor, unit = allocation.conversion(self._fit.settings.units)
        name = "catch" if measure == "biomass" else "catch_numbers"
        return factor * self._total(name + suffix), unit

    def _in_year(self, rows: xr.DataArray, year: int, prob: float) -> pd.DataFrame:
        return self._summary(rows.sel(year=[year]), prob)


def _percent_change(new: pd.Series, old: pd.Series) -> pd.Series:
    return 100 * (new / old.where(old > 0, np.nan) - 1)
