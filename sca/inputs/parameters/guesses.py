"""Rough sizes read from the data: where the search starts, and the scale of the default priors."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.schedules import natural_mortality, schedule
from sca.inputs.settings import FleetCurve, Settings
from sca.inputs.units import weight_scale


def _geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


class Guesses:
    """A stock in equilibrium at a moderate F, scaled to give the average catch."""

    def __init__(self, settings: Settings, tables: Mapping[str, pd.DataFrame]) -> None:
        self.settings, self.tables = settings, tables
        stock = settings.stock
        self.ages = np.array(stock.ages.values, float)
        self.m = float(natural_mortality(stock, tables["schedules"]).mean())
        self.f = max(self.m, 0.1)
        self.growth = {sex: self._growth(sex) for sex in stock.sexes} if stock.lengths else {}

        # Fishing starts a quarter of the way through the ages.
        self.selected = (self.ages >= self.ages[len(self.ages) // 4]).astype(float)
        z = self.m + self.f * self.selected
        self.per_recruit = np.exp(z - np.cumsum(z))
        self.per_recruit[-1] /= -np.expm1(-z[-1])
        self._caught = self.per_recruit * self.f * self.selected / z * -np.expm1(-z)
        catch = tables["catch"]
        self.recruitment = sum(
            np.nan_to_num(catch.loc[catch["fleet"] == name, "catch"].mean())
            / (self._caught @ self._measure(name))
            for name in settings.fisheries
        )

    @property
    def ample_recruitment(self) -> float:
        """Where a search starts. A catch that sets F must find enough fish in every year."""
        return float(self.recruitment) * (4.0 if self.settings.solved_fisheries else 1.0)

    def share_of(self, prefix: str) -> float:
        """Of the stock, in the area whose parameters begin so: by its catch, but not near none."""
        areas, catch = self.settings.stock.areas, self.tables["catch"]
        if not prefix:
            return 1.0
        caught = dict.fromkeys(areas, 0.0)
        for name in self.settings.fisheries:
            own, shares = (
                catch.loc[catch["fleet"] == name, "catch"],
                self.settings.area_shares(name),
            )
            fish = np.nan_to_num(own.mean()) / (self._caught @ self._measure(name))
            for area, share in shares.items():
                caught[area] += fish * share / sum(shares.values())
        return 0.9 * caught[prefix[:-1]] / sum(caught.values()) + 0.1 / len(areas)

    def numbers(self, age: int) -> float:
        return float(self.recruitment * self.per_recruit[age - self.settings.stock.ages.first])

    def _growth(self, sex: str) -> tuple[float, float, float]:
        """Recruit length, linf and k: from mean lengths at age if any, else from the samples."""
        rows = self.tables["length_at_age"]
        rows = rows[rows["sex"].isin([sex, "both"])]
        if rows["age"].nunique() < 3:
            small, large = self.size_quantiles(None, True, [0.02, 0.98])
            return small, max(large, 1.2 * small), 3 / (self.ages[-1] + 1)
        time, weight = rows["age"].to_numpy() - self.ages[0], np.sqrt(rows["count"].to_numpy())
        length = rows["mean_length"].to_numpy()
        fits = []
        for k in np.geomspace(0.7, 10, 25) / (self.ages[-1] + 1):
            basis = np.column_stack([np.exp(-k * time), -np.expm1(-k * time)]) * weight[:, None]
            ends = np.linalg.lstsq(basis, length * weight, rcond=None)[0]
            ends = np.clip(ends, length.min() / 4, length.max() * 2)
            fits.append((((basis @ ends - length * weight) ** 2).sum(), *ends, k))
        return min(fits)[1:]

    def _measure(self, fleet: str) -> np.ndarray:
        """What one fish of each age adds to a fleet's catch or index."""
        if self.settings.measure(fleet) == "numbers":
            return np.ones_like(self.ages)
        stock = self.settings.stock
        weight = schedule(self.settings.fleet_weight(fleet), stock, self.tables["schedules"])
        by_age = weight.mean((0, 1, 3)) * np.ones_like(self.ages)
        if stock.lengths and weight.shape[3] > 1:
            first, linf, k = np.mean(list(self.growth.values()), axis=0)
            length = linf - (linf - first) * np.exp(-k * (self.ages - self.ages[0]))
            by_age = np.interp(length, stock.lengths.midpoints, weight[0, 0, 0])
        return by_age * weight_scale(self.settings.units)

    def size_range(self, over_length: bool) -> tuple[float, float]:
        """The smallest length or age, and the distance from it to the largest."""
        bins = self.settings.stock.lengths
        if over_length and bins:
            return bins.first, bins.top - bins.first
        return self.ages[0], self.ages[-1] - self.ages[0] + 1

    def size_shares(
        self, fleet: str | None, over_length: bool, years: Sequence[int] | None = None
    ) -> np.ndarray:
        """The mean composition of a fleet's samples; even over the middle sizes if it has none."""
        bins = self.settings.stock.lengths
        column, sizes = ("length", bins.edges) if over_length and bins else ("age", self.ages)
        rows = self.tables[f"{column}s"]
        fleets = self.settings.with_other_parts(fleet) if fleet else []
        if fleet is not None:
            rows = rows[rows["fleet"].isin(fleets)]
        if years is not None:
            rows = rows[rows["year"].isin(years)]
        shares = np.zeros(len(sizes))
        if rows.empty and column == "age":
            rows = self.tables["observed_at_age"].rename(columns={"number": "count"}).dropna()
            rows = rows[rows["fleet"].isin(fleets)]
        if rows.empty:
            shares[len(sizes) // 5 : len(sizes) - len(sizes) // 5] = 1
        else:
            totals = rows.groupby(["fleet", "year", "sex"])["count"].transform("sum")
            places = np.searchsorted(sizes, rows[column]).clip(max=len(sizes) - 1)
            np.add.at(shares, places, rows["count"] / totals)
        return shares / shares.sum()

    def size_quantiles(
        self,
        fleet: str | None,
        over_length: bool,
        levels: list[float],
        years: Sequence[int] | None = None,
    ) -> np.ndarray:
        bins = self.settings.stock.lengths
        sizes = np.array(bins.midpoints) if over_length and bins else self.ages
        below = np.cumsum(self.size_shares(fleet, over_length, years))
        return sizes[np.searchsorted(below, np.array(levels) + 1e-9)]

    def curve_sizes(
        self, fleet: str, curve: FleetCurve, levels: list[float]
    ) -> tuple[float, float, np.ndarray]:
        """The smallest size that a curve runs over, their range, and quantiles of those sampled."""
        over_length = self.settings.over_length(curve.selectivity)
        found = self.size_quantiles(fleet, over_length, levels, curve.years)
        if (spec := curve.selectivity.mean_length) is None:
            return *self.size_range(over_length), found
        length = schedule(spec, self.settings.stock, self.tables["schedules"])
        by_age = length.mean((0, 1, 3)) * np.ones_like(self.ages)
        return length.min(), np.ptp(length), np.interp(found, self.ages, by_age)

    def active_years(self, fleet: str) -> set[int]:
        """The years in which a fishery is open, or a survey has data."""
        if fleet in self.settings.surveys:
            own = [t[t["fleet"] == fleet] for t in self.tables.values() if "fleet" in t]
            return {int(year) for rows in own for year in rows["year"]}
        catch, discards = self.tables["catch"], self.settings.discards.get(fleet)
        opened = (catch["fleet"] == (discards.fishery if discards else fleet)) & ~is_closed(catch)
        return set(catch.loc[opened, "year"])

    def catchability(self, fleet: str) -> float:
        if fleet in self.settings.fisheries:
            rows = self.tables["catch"]
            effort = rows.loc[(rows["fleet"] == fleet) & (rows["effort"] > 0), "effort"]
            return self.fishery_f / _geometric_mean(effort)
        rows = self.tables["index"]
        yearly = rows[rows["fleet"] == fleet].groupby("year")["index"].sum()
        if yearly.empty:
            return self.catchability_at(fleet, self.settings.ages_of(fleet))
        seen = self.recruitment * self.per_recruit * self.selected @ self._measure(fleet)
        others = {"recruitment": self.recruitment, "fbar": self.f, "catch": self.f * seen}
        return _geometric_mean(yearly) / others.get(
            self.settings.surveys[fleet].index_of or "", seen
        )

    def catchability_at(self, survey: str, ages: Sequence[int]) -> float:
        """From its numbers at those ages if it has any, or else at any age, or else its index."""
        rows = self.tables["observed_at_age"]
        rows = rows[(rows["fleet"] == survey) & (rows["number"] > 0)]
        if rows.empty:
            has_index = (self.tables["index"]["fleet"] == survey).any()
            return self.catchability(survey) if has_index else 1.0
        if rows["age"].isin(ages).any():
            rows = rows[rows["age"].isin(ages)]
        return _geometric_mean(rows["number"] / rows["age"].map(self.numbers))

    @property
    def fishery_f(self) -> float:
        return self.f / max(len(self.settings.fisheries) / (len(self.settings.stock.areas) or 1), 1)
