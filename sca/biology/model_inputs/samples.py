"""Each fleet's fish of one year, as compositions, lengths at age and ages at length."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sca.biology.ageing.keys import MAX_BORROWED, lenders
from sca.biology.fitting.rows import Row, rows_of
from sca.biology.records import length_class
from sca.inputs.settings import Bins, Span

SEXED_ENOUGH = 0.95  # unsexed fish are mostly the small ones, so few may be left out


@dataclass
class Samples:
    """Collects the rows of the tables, and the samples that each remark applies to."""

    bins: Bins
    ages: Span
    by_sex: bool
    max_sample_size: float
    age_at_length: bool
    rows: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    remarks: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def add(self, fleet: str, year: int, fish: pd.DataFrame, last_age: int) -> None:
        bins = length_class(fish["length"], self.bins.width, self.bins.first)
        age = np.minimum(np.floor(fish["age"]), last_age)
        fish = fish.assign(bin=bins.clip(0, self.bins.count - 1), age=age)
        sexed = fish["count"][fish["sex"] != "both"].sum() / fish["count"].sum()
        if self.by_sex and sexed >= SEXED_ENOUGH:
            if sexed < 1 - 1e-12:
                self.remarks["the few unsexed fish were left out of"].append(f"{fleet} {year}")
            parts = {sex: fish[fish["sex"] == sex] for sex in ("female", "male")}
        else:
            if self.by_sex and sexed:
                remark = f"under {SEXED_ENOUGH:.0%} were sexed, so the sexes were pooled in"
                self.remarks[remark].append(f"{fleet} {year}")
            parts = {"both": fish}
        for sex, own in parts.items():
            if len(own):
                self._add_sample({"fleet": fleet, "year": year, "sex": sex}, own, last_age)

    def _add_sample(self, key: Row, fish: pd.DataFrame, last_age: int) -> None:
        name, size = f"{key['fleet']} {key['year']}", self.bins.count
        measured = np.bincount(fish["bin"], fish["count"], size)
        aged = fish[fish["age"].notna()]
        n = np.bincount(aged["bin"], aged["count"], size)
        lent, per_fish = lenders(n, borrow=True), 1 / np.where(n > 0, n, 1)
        borrowed = measured[n == 0].sum() / measured.sum()
        young = aged["age"] < self.ages.first
        if young.any():  # the model does not hold them, so their lengths must go too
            share = np.bincount(aged["bin"][young], aged["count"][young], size) * per_fish
            in_model = measured * np.maximum(1 - lent @ share, 0)
            remark = f"fish below age {self.ages.first}, by the key, were left out of"
            self.remarks[remark].append(name)
        else:
            in_model = measured
        self._composition("lengths", key, in_model.sum(), length=self.bins.edges, count=in_model)
        if aged.empty:
            self.remarks["no fish was aged, so there are only lengths for"].append(name)
            return
        if self.age_at_length:
            self._ages_by_bin(key, aged[~young])
        # Ages at length need no key. It then serves only the CV, so its faults go unremarked.
        remarks = defaultdict(list) if self.age_at_length else self.remarks
        if borrowed > MAX_BORROWED:
            remark = (
                f"over {MAX_BORROWED:.0%} of the fish are of lengths at which none was aged, so "
                "there are no ages or lengths at age for"
            )
            remarks[remark].append(name)
            return
        if borrowed:
            remark = "lengths with no aged fish took the nearest bin's ages in"
            remarks[remark].append(f"{name} ({borrowed:.1%})")

        # Each aged fish stands for the measured fish of its bin, which undoes ageing by quota.
        aged = aged[~young]
        aged = aged.assign(raised=(measured @ lent * per_fish)[aged["bin"]])
        ages = np.arange(self.ages.first, last_age + 1)
        position = (aged["age"] - self.ages.first).astype(int)
        at_age = np.bincount(position, aged["count"] * aged["raised"], len(ages))
        self._composition("ages", key, aged["count"].sum(), age=ages, count=at_age)
        sexes = [sex for sex in ("female", "male") if self.by_sex and (aged["sex"] == sex).any()]
        if sexes and (aged["sex"] == "both").any():
            remarks["unsexed fish were left out of the lengths at age of"].append(name)
        for sex in sexes or ["both"]:
            own = aged[aged["sex"] == sex] if sexes else aged
            self._length_at_age(key | {"sex": sex}, own, last_age)

    def _ages_by_bin(self, key: Row, aged: pd.DataFrame) -> None:
        """A bin's sexes are kept apart only if nearly all its aged fish were sexed."""
        position, count = aged["bin"].to_numpy(), aged["count"].to_numpy()
        sex, size = aged["sex"].to_numpy(), self.bins.count
        n = np.bincount(position, count, size)
        sexed = np.bincount(position, np.where(sex == "both", 0, count), size)
        split = (self.by_sex & (sexed >= SEXED_ENOUGH * n))[position]
        cells = aged.assign(sex=np.where(split, sex, "both"))[~split | (sex != "both")]
        cells = cells.groupby(["sex", "bin", "age"], as_index=False)["count"].sum()
        fish = cells.groupby(["sex", "bin"])["count"].transform("sum")
        length = np.array(self.bins.edges)[cells["bin"]]
        self.rows["age_at_length"] += rows_of(
            **key | {"sex": cells["sex"]},
            length=length,
            last_length=length,
            age=cells["age"],
            count=cells["count"],
            sample_size=np.minimum(fish, self.max_sample_size).round(6),
        )

    def _composition(self, table: str, key: Row, fish: float, **columns: object) -> None:
        if fish > 1e-9:
            size = round(min(fish, self.max_sample_size), 6)
            self.rows[table] += rows_of(**key, **columns, sample_size=size)

    def _length_at_age(self, key: Row, aged: pd.DataFrame, last_age: int) -> None:
        length, count, raised = (aged[name].to_numpy() for name in ("length", "count", "raised"))
        ages, position = np.unique(aged["age"].to_numpy(int), return_inverse=True)
        weight = count * raised
        n, total = np.bincount(position, count), np.bincount(position, weight)
        mean = np.bincount(position, weight * length) / total
        squares = np.bincount(position, weight * (length - mean[position]) ** 2)
        effective = total**2 / np.bincount(position, weight * raised)
        df = np.where(effective > 1 + 1e-9, effective - 1, np.nan)
        if last_age < self.ages.last:  # the fleet's last age is a mixture that the stock's is not
            df[ages == last_age] = np.nan
        # The model sees a fish beyond either end bin at that bin's midpoint.
        first, *_, last = self.bins.midpoints
        seen = np.where(length < self.bins.first, first, length)
        seen = np.where(length >= self.bins.last + self.bins.width, last, seen)
        self.rows["length_at_age"] += rows_of(
            **key,
            age=ages,
            mean_length=np.bincount(position, weight * seen) / total,
            count=np.minimum(effective, n).round(6),
            cv_squared=squares / total * effective / df / mean**2,
            df=df,
        )

    def length_cv(self) -> pd.DataFrame:
        """The CV within a fleet, year and sex, pooled over them, at each age that has enough."""
        cells = pd.DataFrame(self.rows["length_at_age"], columns=["age", "cv_squared", "df"])
        cells = cells.dropna().astype(float)
        sums = cells.assign(squares=cells["cv_squared"] * cells["df"]).groupby("age").sum()
        sums = sums[(sums["df"] >= 5) & (sums["squares"] > 1e-12)]
        return pd.DataFrame({"cv": np.sqrt(sums["squares"] / sums["df"]), "df": sums["df"]})
