"""The model again, as plain loops over single numbers, sharing no code with the package."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.stats import norm


def logistic(x, l50, slope):
    return 1 / (1 + math.exp(-slope * (x - l50)))


def normal(error, sd):
    return (error / sd) ** 2 / 2 + math.log(sd)


class Oracle:
    """For a stock with two sexes and lengths. `settings` is the model file as a dictionary."""

    def __init__(self, settings, tables, parameters):
        self.settings, self.tables, stock = settings, tables, settings["stock"]
        self.values = {
            tuple(None if pd.isna(part) else part for part in row[:4]): row[4]
            for row in parameters.itertuples(index=False)
        }
        self.years = range(stock["years"]["first"], stock["years"]["last"] + 1)
        self.ages = range(stock["ages"]["first"], stock["ages"]["last"] + 1)
        self.sexes = ["female", "male"]
        bins = stock["lengths"]
        self.edges = np.arange(bins["first"], bins["last"] + 1e-9, bins["width"])
        self.mid = self.edges + bins["width"] / 2
        self.fleets = settings["fisheries"] | settings["surveys"]
        self.effort = tables["catch"].set_index(["fleet", "year"])["effort"]
        self.catch = tables["catch"].set_index(["fleet", "year"])["catch"]
        self._populate()

    def value(self, name, sex=None, year=None, age=None):
        for key in ((name, s, y, age) for s in (sex, None) for y in (year, None)):
            if key in self.values:
                return self.values[key]
        raise KeyError((name, sex, year, age))

    def by_size(self, spec, y, s, a):
        """Weight or maturity in each bin."""
        if isinstance(spec, list):
            return np.full(len(self.mid), spec[a - self.ages[0]])
        if isinstance(spec, str):
            rows = self.tables["schedules"].set_index(["schedule", "year", "sex", "age"])
            return np.full(len(self.mid), rows.loc[(spec, y, s, a), "value"])
        if "a" in spec:
            return spec["a"] * self.mid ** spec["b"]
        return np.array([logistic(x, spec["l50"], spec["slope"]) for x in self.mid])

    def m(self, y, s, a):
        period, first = self.settings["stock"]["natural_mortality"], self.years[0]
        for change in period.get("changes", []):
            if y >= change["year"]:
                period, first = change, change["year"]
        if period.get("estimate"):
            return self.value("natural_mortality", year=first)
        spec = period["value"]
        return spec if isinstance(spec, float) else self.by_size(spec, y, s, a)[0]

    def selectivity(self, fleet, y, a):
        prefix, curve = fleet, self.fleets[fleet]["selectivity"]
        for name, block in self.fleets[fleet].get("blocks", {}).items():
            if block["years"]["first"] <= y <= block["years"]["last"]:
                prefix, curve = f"{fleet}.{name}", block["selectivity"]
        if curve["form"] == "fixed":
            return np.array(curve["values"])
        if curve["form"] == "by-age":
            one = 1.0 if a in curve["full"] else self.value(f"{prefix}.selectivity", age=a)
            return np.full(len(self.mid), one)
        sizes = [a] * len(self.mid) if curve.get("over") == "age" else self.mid
        up = self.value(f"{prefix}.l50"), self.value(f"{prefix}.slope")
        values = np.array([logistic(x, *up) for x in sizes])
        if curve["form"] == "double-logistic":
            down = self.value(f"{prefix}.l50_down"), self.value(f"{prefix}.slope_down")
            values *= [1 - logistic(x, *down) for x in sizes]
        return values

    def f_at_length(self, fleet, y, a):
        effort = self.effort[fleet, y]
        if effort == 0 or (np.isnan(effort) and self.catch[fleet, y] == 0):
            return np.zeros(len(self.mid))
        if np.isnan(effort):
            return self.value(f"{fleet}.f", year=y) * self.selectivity(fleet, y, a)
        return self.value(f"{fleet}.catchability", year=y) * effort * self.selectivity(fleet, y, a)

    def grow(self, length, y, s, time):
        linf, k = self.value("linf", s, y), self.value("k", s, y)
        return length + (linf - length) * (1 - math.exp(-time * k))

    def spread(self, y, s, a, time):
        mean = self.grow(self.length[y, s, a], y, s, time)
        return mean, self.settings["growth"]["length_cv"][a - self.ages[0]] * mean

    def p(self, y, s, a, time):
        return np.diff([0, *norm.cdf(self.edges[1:], *self.spread(y, s, a, time)), 1])

    def _populate(self):
        n, length, self.z = {}, {}, {}
        self.n, self.length = n, length
        y0, a0, top = self.years[0], self.ages[0], self.ages[-1]
        free = self.settings["stock"]["initial"]["last_free_age"]
        for y in self.years:
            for s in self.sexes:
                n[y, s, a0] = self.value("recruitment", year=y) / 2
                length[y, s, a0] = self.value("recruit_length", year=y)
                for a in self.ages[1:] if y == y0 else []:
                    length[y, s, a] = self.grow(length[y, s, a - 1], y - 1, s, 1)
                    if a <= free:
                        n[y, s, a] = self.value("initial_abundance", s, age=a)
                    else:
                        n[y, s, a] = n[y, s, a - 1] * math.exp(-self.value("initial_mortality", s))
                for a in self.ages:
                    self.z[y, s, a] = self.m(y, s, a) + sum(
                        self.p(y, s, a, fleet.get("length_timing", 0))
                        @ self.f_at_length(name, y, a)
                        for name, fleet in self.settings["fisheries"].items()
                    )
                    n[y + 1, s, a + 1] = n[y, s, a] * math.exp(-self.z[y, s, a])
                    length[y + 1, s, a + 1] = self.grow(length[y, s, a], y, s, 1)
                n[y + 1, s, top] += n[y + 1, s, top + 1]
                length[y + 1, s, top] = np.average(
                    [length[y + 1, s, top], length[y + 1, s, top + 1]],
                    weights=[n[y, s, top - 1], n[y, s, top]],
                )

    def timing(self, fleet):
        return self.fleets[fleet].get("timing", self.fleets[fleet].get("length_timing", 0))

    def seen(self, fleet, y, s, a):
        """Numbers in each bin."""
        time, z = self.timing(fleet), self.z[y, s, a]
        fish = self.n[y, s, a] * self.p(y, s, a, time)
        if fleet in self.settings["surveys"]:
            q = self.value(f"{fleet}.catchability", s, y)
            return q * self.selectivity(fleet, y, a) * fish * math.exp(-time * z)
        if self.settings["stock"].get("catch_equation") != "age":
            z = self.m(y, s, a) + sum(self.f_at_length(f, y, a) for f in self.settings["fisheries"])
        return self.f_at_length(fleet, y, a) / z * (1 - np.exp(-z)) * fish

    def groups(self, sex, ages=None):
        return [(s, a) for s in self.sexes if sex in (s, "both") for a in ages or self.ages]

    def recorded_as(self, fleet, age):
        last = self.fleets[fleet].get("last_age", self.ages[-1])
        return [a for a in self.ages if min(a, last) == age]

    def total(self, fleet, y, sex):
        gear = self.fleets[fleet]
        weight = gear.get("weight", self.settings["stock"]["weight"])
        weighed = "biomass" in (gear.get("catch_in"), gear.get("index_in"))
        return sum(
            (self.seen(fleet, y, s, a) * (self.by_size(weight, y, s, a) if weighed else 1)).sum()
            for s, a in self.groups(sex)
        )

    def ssb(self, y):
        stock = self.settings["stock"]
        time = stock["spawning"]["timing"]
        return sum(
            self.n[y, s, a]
            * math.exp(-time * self.z[y, s, a])
            * self.p(y, s, a, time)
            @ (self.by_size(stock["weight"], y, s, a) * self.by_size(stock["maturity"], y, s, a))
            for s, a in self.groups("female")
        )

    def objective(self):
        terms, tables = defaultdict(float), self.tables
        for r in tables["catch"].query("catch > 0").itertuples():
            error = math.log(r.catch / self.total(r.fleet, r.year, "both"))
            terms["catch", r.fleet, "both"] += normal(error, r.sd)
        for r in tables["index"].rename(columns={"index": "cpe"}).itertuples():
            error = math.log(r.cpe / self.total(r.fleet, r.year, r.sex))
            terms["index", r.fleet, r.sex] += normal(error, r.sd)
        for (fleet, y, sex), rows in tables["lengths"].groupby(["fleet", "year", "sex"]):
            fish = sum(self.seen(fleet, y, s, a) for s, a in self.groups(sex))
            shares = fish[np.searchsorted(self.edges, rows["length"])] / fish.sum()
            counts = rows["sample_size"] * rows["count"] / rows["count"].sum()
            terms["lengths", fleet, sex] -= counts @ np.log(shares + 0.0001)
        for (fleet, y, sex), rows in tables["ages"].groupby(["fleet", "year", "sex"]):
            held = [self.groups(sex, self.recorded_as(fleet, age)) for age in rows["age"]]
            fish = np.array([sum(self.seen(fleet, y, *g).sum() for g in own) for own in held])
            counts = rows["sample_size"] * rows["count"] / rows["count"].sum()
            terms["ages", fleet, sex] -= counts @ np.log(fish / fish.sum() + 0.001)
        for r in tables["length_at_age"].rename(columns={"count": "fish"}).itertuples():
            groups = self.groups(r.sex, self.recorded_as(r.fleet, r.age))
            seen = np.array([self.seen(r.fleet, r.year, *group) for group in groups])
            means, sds = np.transpose(
                [self.spread(r.year, *g, self.timing(r.fleet)) for g in groups]
            )
            share = seen.sum(1) / seen.sum()
            sd = math.sqrt(share @ (sds**2 + (means - share @ means) ** 2) / r.fish)
            error = r.mean_length - seen.sum(0) @ self.mid / seen.sum()
            terms["length_at_age", r.fleet, r.sex] += normal(error, sd)

        walks = dict(self.settings["growth"]["walk_sd"])
        for name, fleet in self.fleets.items():
            walks[f"{name}.catchability"] = fleet.get("catchability", {}).get("walk_sd")
        for (before, x0), (after, x1) in pairwise(self.values.items()):
            if before[:2] == after[:2] and walks.get(after[0]):
                sd = walks[after[0]] * math.sqrt(after[2] - before[2])
                terms["walk", after[0], after[1] or "both"] += normal(math.log(x1 / x0), sd)
        return dict(terms)
