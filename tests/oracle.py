"""The model again, as plain loops over single numbers, sharing no code with the package."""

import math
from collections import defaultdict
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import gammaln, ndtr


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
        self.fleets = settings["fisheries"] | settings["surveys"] | settings.get("discards", {})
        self.schedules = tables["schedules"].set_index(["schedule", "year", "sex", "age"])["value"]
        self.schedules = self.schedules.to_dict()
        self.effort = tables["catch"].set_index(["fleet", "year"])["effort"].to_dict()
        self.catch = tables["catch"].set_index(["fleet", "year"])["catch"].to_dict()
        self.seen, self.read_as = cache(self.seen), cache(self.read_as)
        self.unfished_ssb = cache(self.unfished_ssb)
        self._populate()

    def value(self, name, sex=None, year=None, age=None):
        for key in ((name, s, y, age) for s in (sex, None) for y in (year, None)):
            if key in self.values:
                return self.values[key]
        # A walk stays where it was between its steps.
        steps = [key[2] for key in self.values if (key[0], key[3]) == (name, age)]
        return self.value(name, sex, max((y for y in steps if y < year), default=min(steps)), age)

    def by_size(self, spec, y, s, a):
        """Weight or maturity in each bin."""
        if isinstance(spec, list):
            return np.full(len(self.mid), spec[a - self.ages[0]])
        if isinstance(spec, str):
            return np.full(len(self.mid), self.schedules[spec, y, s, a])
        if "a" in spec:
            return spec["a"] * self.mid ** spec["b"]
        return np.array([logistic(x, spec["l50"], spec["slope"]) for x in self.mid])

    def m(self, y, s, a):
        period, first = self.settings["stock"]["natural_mortality"], self.years[0]
        for change in period.get("changes", []):
            if y >= change["year"]:
                period, first = change, change["year"]
        spec, estimated = period["value"], period.get("estimate")
        if isinstance(spec, float):
            return self.value("natural_mortality", s, first) if estimated else spec
        if not estimated:
            return self.schedules[spec, y, s, a]
        # Only the last period is estimated, and with a schedule only by sex.
        own = [self.schedules[spec, t, s, b] for t in self.years if t >= first for b in self.ages]
        return (
            self.value("natural_mortality", s, first) * self.schedules[spec, y, s, a] / np.mean(own)
        )

    def selectivity(self, fleet, y, s, a):
        """Or retention, for discards."""
        word = "retention" if "fishery" in self.fleets[fleet] else "selectivity"
        prefix, curve = fleet, self.fleets[fleet][word]
        for name, block in self.fleets[fleet].get("blocks", {}).items():
            if block["years"]["first"] <= y <= block["years"]["last"]:
                prefix, curve = f"{fleet}.{name}", block[word]
        if curve["form"] == "shared":
            if (prefix := curve["same_as"]) in self.fleets:
                return self.selectivity(prefix, y, s, a)
            other, block = prefix.split(".")
            curve = self.fleets[other]["blocks"][block][word]
        if curve["form"] == "fixed":
            return np.array(curve.get("values") or self.by_size(curve["schedule"], y, s, a))
        if curve["form"] == "by-age":
            one = 1.0 if a in curve["full"] else self.value(f"{prefix}.selectivity", None, y, a)
            return np.full(len(self.mid), one)

        def height(x):
            def own(*names):
                return [self.value(f"{prefix}.{name}", year=y) for name in names]

            if curve["form"] == "lognormal":
                peak, spread = own("peak", "spread")
                return math.exp(-((math.log(x / peak) / spread) ** 2) / 2) if x else 0.0
            if curve["form"] == "logistic":
                return logistic(x, *own("l50", "slope"))
            return logistic(x, *own("l50", "slope")) * (
                1 - logistic(x, *own("l50_down", "slope_down"))
            )

        def sizes(age):
            if "mean_length" in curve:
                return self.by_size(curve["mean_length"], y, s, age)
            return [age] * len(self.mid) if curve.get("over") == "age" else self.mid

        values = np.array([height(x) for x in sizes(a)])
        if curve.get("full_at") == "maximum":
            return values / max(height(x) for age in self.ages for x in sizes(age))
        return values / height(curve["full_at"]) if "full_at" in curve else values

    def takes(self, fleet, a):
        span = self.fleets[fleet].get("ages", {"first": a, "last": a})
        return span["first"] <= a <= span["last"]

    def intensity(self, fleet, y):
        effort = self.effort[fleet, y]
        if effort == 0 or (np.isnan(effort) and self.catch[fleet, y] == 0):
            return 0.0
        if np.isnan(effort):
            return self.value(f"{fleet}.f", year=y)
        return self.value(f"{fleet}.catchability", year=y) * effort

    def fates(self, fishery, y, s, a):
        """The F in each bin that lands fish, that releases them, and that kills them either way."""
        f = self.takes(fishery, a) * self.intensity(fishery, y) * self.selectivity(fishery, y, s, a)
        for name, own in self.settings.get("discards", {}).items():
            if own["fishery"] == fishery:
                kept = self.selectivity(name, y, s, a)
                return f * kept, f * (1 - kept), f * kept + f * (1 - kept) * own["mortality"]
        return f, 0 * f, f

    def f(self, y, s, a):
        return sum(
            self.p(y, s, a, self.timing(name)) @ self.fates(name, y, s, a)[2]
            for name in self.settings["fisheries"]
        )

    def grow(self, length, y, s, time):
        linf, k = self.value("linf", s, y), self.value("k", s, y)
        return length + (linf - length) * (1 - math.exp(-time * k))

    def spread(self, y, s, a, time):
        mean = self.grow(self.length[y, s, a], y, s, time)
        return mean, self.settings["growth"]["length_cv"][a - self.ages[0]] * mean

    def p(self, y, s, a, time):
        mean, sd = self.spread(y, s, a, time)
        return np.diff([0, *ndtr((self.edges[1:] - mean) / sd), 1])

    def settled(self, y, s, share, grown_in):
        """Numbers per recruit and lengths after very many years of `share` times y's fishing.

        They are left in `self.length` for that year, from which F and fecundity are read.
        """
        top, length = self.ages[-1], self.length
        n = dict.fromkeys(self.ages, 1.0)
        length.update({(y, s, a): self.value("recruit_length", year=y) for a in self.ages})

        @cache
        def survival(a, _length):
            return math.exp(-self.m(y, s, a) - (share and share * self.f(y, s, a)))

        for _ in range(5000):
            before = [*n.values(), *(length[y, s, a] for a in self.ages)]
            alive = {a: n[a] * survival(a, length[y, s, a]) for a in self.ages}
            grown = {a: self.grow(length[y, s, a], grown_in, s, 1) for a in self.ages}
            plus = np.average([grown[top - 1], grown[top]], weights=[n[top - 1], n[top]])
            for a in self.ages[1:]:
                n[a], length[y, s, a] = alive[a - 1], grown[a - 1]
            n[top], length[y, s, top] = n[top] + alive[top], plus
            after = [*n.values(), *(length[y, s, a] for a in self.ages)]
            if np.allclose(after, before, rtol=1e-14, atol=0):
                return n
        raise AssertionError("the stock did not settle")

    def first_numbers(self, s):
        """By age after the first. An equilibrium sets the first year's lengths too."""
        y, initial, n = self.years[0], self.settings["stock"]["initial"], {}
        if "equilibrium" not in initial:
            n[self.ages[0]] = self.n[y, s, self.ages[0]]
            for a in self.ages[1:]:
                if a <= initial["last_free_age"]:
                    n[a] = self.value("initial_abundance", s, age=a)
                else:
                    n[a] = n[a - 1] * math.exp(-self.value("initial_mortality", s))
            return n
        share = {"unfished": 0.0, "first-year": 1.0}.get(initial["equilibrium"])
        if share is None:
            share = self.value("initial_f") / sum(
                self.intensity(f, y) for f in self.settings["fisheries"]
            )
        names = ("initial_recruitment", "mean_recruitment", "unfished_recruitment")
        level = next(self.value(name) for name in names if (name, None, None, None) in self.values)
        return {
            a: level / 2 * alive * self.values.get(("initial_deviation", None, None, a), 1.0)
            for a, alive in self.settled(y, s, share, y - 1).items()
        }

    def _populate(self):
        n, length, self.z = {}, {}, {}
        self.n, self.length = n, length
        y0, a0, top = self.years[0], self.ages[0], self.ages[-1]
        for y in self.years:
            for s in self.sexes:
                n[y, s, a0] = self.value("recruitment", year=y) / 2
                length[y, s, a0] = self.value("recruit_length", year=y)
                for a in self.ages[1:] if y == y0 else []:
                    length[y, s, a] = self.grow(length[y, s, a - 1], y - 1, s, 1)
                if y == y0:
                    first = self.first_numbers(s)
                    n.update({(y, s, a): first[a] for a in self.ages[1:]})
                for a in self.ages:
                    self.z[y, s, a] = self.m(y, s, a) + self.f(y, s, a)
                    n[y + 1, s, a + 1] = n[y, s, a] * math.exp(-self.z[y, s, a])
                    length[y + 1, s, a + 1] = self.grow(length[y, s, a], y, s, 1)
                n[y + 1, s, top] += n[y + 1, s, top + 1]
                length[y + 1, s, top] = np.average(
                    [length[y + 1, s, top], length[y + 1, s, top + 1]],
                    weights=[n[y, s, top - 1], n[y, s, top]],
                )

    def timing(self, fleet):
        own = self.fleets[self.fleets[fleet].get("fishery", fleet)]
        return own.get("timing", own.get("length_timing", 0))

    def seen(self, fleet, y, s, a):
        """Numbers in each bin."""
        time, z = self.timing(fleet), self.z[y, s, a]
        fish = self.n[y, s, a] * self.p(y, s, a, time)
        if fleet in self.settings["surveys"]:
            q = self.value(f"{fleet}.catchability", s, y)
            q *= self.takes(fleet, a)
            return q * self.selectivity(fleet, y, s, a) * fish * math.exp(-time * z)
        if self.settings["stock"].get("catch_equation") != "age":
            z = self.m(y, s, a) + sum(self.fates(f, y, s, a)[2] for f in self.settings["fisheries"])
        own = self.fleets[fleet]
        f, released, _ = self.fates(own.get("fishery", fleet), y, s, a)
        if "fishery" in own:
            f = released * (1 if own.get("counted") == "released" else own["mortality"])
        return f / z * (1 - np.exp(-z)) * fish

    def groups(self, sex):
        return [(s, a) for s in self.sexes if sex in (s, "both") for a in self.ages]

    def read_as(self, fleet, y, true, age):
        """The chance that a fish of a true age is recorded as another."""
        entries = self.fleets[fleet].get("ageing_error", [])
        dated = [
            e for e in entries if "years" in e and e["years"]["first"] <= y <= e["years"]["last"]
        ]
        entry = next(iter(dated + [e for e in entries if "years" not in e]), None)
        last, chance = self.fleets[fleet].get("last_age", self.ages[-1]), 0.0
        for read in (a for a in self.ages if min(a, last) == age):
            if entry is None:
                chance += read == true
            elif "sd" in entry:
                low = -np.inf if read == self.ages[0] else read - 0.5
                high = np.inf if read == self.ages[-1] else read + 0.5
                chance += ndtr((high - true) / entry["sd"]) - ndtr((low - true) / entry["sd"])
            else:
                rows = self.tables["ageing_error"]
                chance += rows["share"][(rows["true_age"] == true) & (rows["age"] == read)].sum()
        return chance

    def aged(self, fleet, y, sex, age, bins=slice(None)):
        groups = self.groups(sex)
        return sum(
            self.read_as(fleet, y, a, age) * self.seen(fleet, y, s, a)[bins].sum()
            for s, a in groups
        )

    def total(self, fleet, y, sex):
        gear = self.fleets[fleet]
        weight = (self.fleets[gear.get("fishery", fleet)] | gear).get(
            "weight", self.settings["stock"]["weight"]
        )
        weighed = "biomass" in (gear.get("catch_in"), gear.get("index_in"))
        return sum(
            (self.seen(fleet, y, s, a) * (self.by_size(weight, y, s, a) if weighed else 1)).sum()
            for s, a in self.groups(sex)
        )

    def fecundity(self, y, a):
        stock, s = self.settings["stock"], "female"
        mature = self.by_size(stock["weight"], y, s, a) * self.by_size(stock["maturity"], y, s, a)
        return self.p(y, s, a, stock["spawning"]["timing"]) @ mature

    def ssb(self, y, ages=None):
        time = self.settings["stock"]["spawning"]["timing"]
        return sum(
            self.n[y, "female", a] * math.exp(-time * self.z[y, "female", a]) * self.fecundity(y, a)
            for a in ages or self.ages
        )

    def unfished_ssb(self, y, ages):
        """Per female recruit, once a long closure under y's biology has settled."""
        fitted, time = dict(self.length), self.settings["stock"]["spawning"]["timing"]
        n = self.settled(y, "female", 0.0, y)
        ssb = sum(
            n[a] * math.exp(-time * self.m(y, "female", a)) * self.fecundity(y, a) for a in ages
        )
        self.length.update(fitted)
        return ssb

    def curve(self, y):
        own = self.settings["recruitment"]
        if own["form"] == "mean":
            return self.value("mean_recruitment")
        r0, h = self.value("unfished_recruitment"), self.value("steepness")
        year, lag = own.get("biology_year", self.years[0]), own.get("lag", self.ages[0])
        s0 = r0 / 2 * self.unfished_ssb(year, self.ages if lag else self.ages[1:])
        born = y - lag
        whole = self.years[0] <= born < y
        ssb = self.ssb(max(born, self.years[0]), None if whole else self.ages[1:])
        if own["form"] == "ricker":
            return r0 * ssb / s0 * (5 * h) ** (1.25 * (1 - ssb / s0))
        return 4 * h * r0 * ssb / ((1 - h) * s0 + (5 * h - 1) * ssb)

    def recruitment_term(self, factor):
        own = self.settings["recruitment"]
        years = range(own["years"]["first"], own["years"]["last"] + 1)
        (change,) = own["sd"]["changes"]
        stated = np.array(
            [change["value"] if y >= change["year"] else own["sd"]["value"] for y in years]
        )
        sd, log = stated * factor, np.log([self.value("recruitment", year=y) for y in years])
        x = self.tables["covariates"].set_index("year")["value"]
        x = x[[y - own["covariate_lag"] for y in years]].to_numpy()
        errors = log - np.log([self.curve(y) for y in years]) + own["bias_correction"] * sd**2 / 2
        errors -= self.value("covariate_effect") * (x - x.mean())
        total = log.sum() if own.get("add_log_recruitment") else 0.0
        if own.get("sum_to_zero"):
            tenth = 0.1 * math.sqrt((stated**2).sum()) / len(years)
            total += (errors.mean() / tenth) ** 2 / 2 - np.log(sd).mean()
            errors -= errors.mean()
        return total + sum(map(normal, errors, sd))

    def composition(self, source, rows, fish, offset):
        """`fish` is what the model expects in each of the rows' bins."""
        counts = (rows["sample_size"] * rows["count"] / rows["count"].sum()).to_numpy()
        shares = np.array(fish) / sum(fish) + offset
        if (theta := self.values.get((f"{source}.theta", None, None, None))) is None:
            return -counts @ np.log(shares)
        n = counts.sum()
        alpha = theta * n * shares / shares.sum()
        beta_ratio = gammaln(alpha + counts).sum() - gammaln(alpha.sum() + n)
        return gammaln(alpha).sum() - gammaln(alpha.sum()) - beta_ratio

    def objective(self, factors=None):
        """`factors` multiply the stated SDs, by term and source."""
        terms, tables = defaultdict(float), self.tables
        factor = defaultdict(lambda: 1.0, factors or {})
        for r in tables["catch"].query("catch > 0").itertuples():
            error = math.log(r.catch / self.total(r.fleet, r.year, "both"))
            terms["catch", r.fleet, "both"] += normal(error, r.sd * factor[f"catch.{r.fleet}"])
        for r in tables["index"].rename(columns={"index": "cpe"}).itertuples():
            error = math.log(r.cpe / self.total(r.fleet, r.year, r.sex))
            terms["index", r.fleet, r.sex] += normal(error, r.sd * factor[f"index.{r.fleet}"])
        for (fleet, y, sex), rows in tables["lengths"].groupby(["fleet", "year", "sex"]):
            fish = sum(self.seen(fleet, y, s, a) for s, a in self.groups(sex))
            terms["lengths", fleet, sex] += self.composition(f"lengths.{fleet}", rows, fish, 0.0001)
        for (fleet, y, sex), rows in tables["ages"].groupby(["fleet", "year", "sex"]):
            fish = [self.aged(fleet, y, sex, age) for age in rows["age"]]
            terms["ages", fleet, sex] += self.composition(f"ages.{fleet}", rows, fish, 0.001)
        if "age_at_length" in tables:
            keys = ["fleet", "year", "sex", "length", "last_length"]
            for (fleet, y, sex, low, high), rows in tables["age_at_length"].groupby(keys):
                bins = (self.edges >= low) & (self.edges <= high)
                fish = [self.aged(fleet, y, sex, age, bins) for age in rows["age"]]
                value = self.composition(f"age_at_length.{fleet}", rows, fish, 0.001)
                terms["age_at_length", fleet, sex] += value
        for r in tables["length_at_age"].rename(columns={"count": "fish"}).itertuples():
            groups = self.groups(r.sex)
            seen = np.array(
                [
                    self.read_as(r.fleet, r.year, a, r.age) * self.seen(r.fleet, r.year, s, a)
                    for s, a in groups
                ]
            )
            means, sds = np.transpose(
                [self.spread(r.year, *g, self.timing(r.fleet)) for g in groups]
            )
            share = seen.sum(1) / seen.sum()
            sd = math.sqrt(share @ (sds**2 + (means - share @ means) ** 2) / r.fish)
            error = r.mean_length - seen.sum(0) @ self.mid / seen.sum()
            terms["length_at_age", r.fleet, r.sex] += normal(error, sd)

        if "recruitment" in self.settings:
            terms["recruitment", "deviations", "both"] = self.recruitment_term(
                factor["recruitment"]
            )

        walks = dict(self.settings["growth"]["walk_sd"])
        for name, fleet in self.fleets.items():
            walks[f"{name}.catchability"] = fleet.get("catchability", {}).get("walk_sd")
            for prefix, own in [
                (name, fleet),
                *((f"{name}.{n}", b) for n, b in fleet.get("blocks", {}).items()),
            ]:
                curve = own.get("selectivity") or own["retention"]
                walks |= {f"{prefix}.{key}": sd for key, sd in curve.get("walk_sd", {}).items()}
        for (before, x0), (after, x1) in pairwise(self.values.items()):
            if before[:2] == after[:2] and before[3] == after[3] and walks.get(after[0]):
                sd = walks[after[0]] * math.sqrt(after[2] - before[2]) * factor[f"walk.{after[0]}"]
                terms["walk", after[0], after[1] or "both"] += normal(math.log(x1 / x0), sd)
        return dict(terms)
