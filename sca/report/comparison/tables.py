"""Stored fits side by side: their series, their differences and, for the same data, ranks."""

from functools import cached_property

import numpy as np
import pandas as pd

from sca.errors import InputError
from sca.inputs.settings import Settings
from sca.inputs.units import ssb_unit
from sca.pages.text import listed
from sca.report.names import fbar_ages
from sca.stored.fit import StoredFit


def _unit(quantity: str, settings: Settings) -> str:
    """All that must agree before two fits' values of a quantity are subtracted."""
    units, age = settings.units, settings.stock.ages.first
    weighting = {"numbers": "by numbers", "equal": "unweighted"}
    if quantity == "fbar" or quantity in settings.reference_points.names:
        how = weighting[settings.reference_points.fbar_weighting]
        return f"per year, {fbar_ages(settings)}, {how}"
    parts = {
        "ssb": [ssb_unit(units), "females" if len(settings.stock.sexes) > 1 else ""],
        "biomass": [units.biomass, f"ages {age}+"],
        "abundance": [units.numbers, f"ages {age}+"],
        "recruitment": [units.numbers, f"age {age}"],
        "ssb_per_recruit": [units.weight],
        "catch": [units.biomass],
    }
    return ", ".join(filter(None, parts.get(quantity, [])))


class ComparisonTables:
    def __init__(self, fits: dict[str, StoredFit]) -> None:
        self._fits = fits

    def timeseries(self, prob: float = 0.95) -> pd.DataFrame:
        """Each fit's `timeseries()`, with the columns `fit` and `unit`."""
        return self._stacked({name: fit.timeseries(prob) for name, fit in self._fits.items()})

    def by_area(self, prob: float = 0.95) -> pd.DataFrame:
        """Likewise `by_area()`, of each fit that has areas."""
        if not self._with_areas:
            raise InputError("by_area: none of these fits has areas. Use `timeseries`.")
        table = self._stacked({name: self._fits[name].by_area(prob) for name in self._with_areas})
        # Spawners that are counted where they settled are not the same fish as those present.
        natal = [name for name, fit in self._fits.items() if fit.settings.stock.natal_return]
        chosen = table["fit"].isin(natal) & (table["quantity"] == "ssb")
        table.loc[chosen, "unit"] = (table["unit"] + ", by natal area").str.removeprefix(", ")
        return table

    @property
    def _with_areas(self) -> list[str]:
        return [name for name, fit in self._fits.items() if fit.settings.stock.areas]

    def _stacked(self, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        parts = []
        for name, table in tables.items():
            units = {q: _unit(q, self._fits[name].settings) for q in table["quantity"].unique()}
            table.insert(0, "fit", name)
            parts.append(table.assign(unit=table["quantity"].map(units)))
        return pd.concat(parts, ignore_index=True)

    def differences(self, year: int | None = None) -> pd.DataFrame:
        """Each quantity in one year, and its percentage change from the first fit.

        The year is the last that the fits share; where they share none, each fit's own last. There
        is no change where the year, sex, unit or ages differ.
        """
        return self._changes(self.timeseries(), year)

    def differences_by_area(self, year: int | None = None) -> pd.DataFrame:
        """Likewise for each area, from the first fit that has areas. They are matched by name."""
        return self._changes(self.by_area(), year)

    def _changes(self, table: pd.DataFrame, year: int | None) -> pd.DataFrame:
        first_fit, last = table["fit"].iloc[0], table.groupby("fit")["year"].transform("max")
        if year is None and last.min() >= table.groupby("fit")["year"].min().max():
            year = int(last.min())
        table = table[table["year"] == (last if year is None else year)]
        if table.empty:
            raise InputError(f"year: no fit has {year!r}. Choose one of their years.")
        keys = [key for key in ("area", "quantity", "year", "sex", "unit") if key in table]
        first = table.loc[table["fit"] == first_fit, [*keys, "estimate"]]
        base = table[keys].merge(first, how="left")["estimate"].replace(0, np.nan).to_numpy()
        change = 100 * (table["estimate"] / base - 1)
        return table.assign(change_percent=change).reset_index(drop=True)

    def loo(self) -> pd.DataFrame:
        """Ranks by PSIS-LOO among converged posteriors of the same data. `note` says why not."""
        return self._ranking.copy()

    def aic(self) -> pd.DataFrame:
        """Ranks by AIC among converged Laplace fits of the same data. `note` says why not."""
        from sca.report.comparison.aic import rank

        return rank(self._fits)

    @property
    def _has_aic(self) -> bool:
        return any(fit.method == "laplace" for fit in self._fits.values())

    @cached_property
    def _ranking(self) -> pd.DataFrame:
        from sca.report.comparison.ranking import rank

        return rank(self._fits)

    @property
    def _warnings(self) -> list[str]:
        marks = {
            "Simulated data, not for advice": lambda fit: fit.settings.is_simulated,
            "NOT CONVERGED, not for advice": lambda fit: not fit.converged,
            "Mode only, with approximate intervals": lambda fit: fit.method == "map",
            "Laplace fits, with approximate intervals": lambda fit: fit.method == "laplace",
        }
        found = {m: [n for n, fit in self._fits.items() if has(fit)] for m, has in marks.items()}
        return [f"{mark}: {listed(own, len(own))}." for mark, own in found.items() if own]
