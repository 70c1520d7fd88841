"""The stocks of `solved_stocks`, by plain loops that share no code with the package.

F comes from a root finder, and an equilibrium from following recruits for 400 years.
"""

from itertools import product
from math import ceil, exp, log, sqrt

import numpy as np
from scipy.optimize import fsolve
from scipy.special import expit
from scipy.stats import norm
from solved_stocks import CATCH, EDGES, LENGTHS, YEARS, true_value

from sca.inputs.parameters.parameter import Key

SEXES = ("female", "male")


def value(name, sex=None, year=None, age=None):
    return true_value(Key(name, sex, year, age))


def logistic(fleet):
    return expit(value(f"{fleet}.slope") * (LENGTHS - value(f"{fleet}.l50")))


class Loops:
    def __init__(self, settings):
        self.stock, self.growth = settings["stock"], settings["growth"]
        self.curve, self.fisheries = settings["recruitment"], list(settings["fisheries"])
        self.ages = range(self.stock["ages"]["first"], 10)
        self.delay, self.pope = (
            self.stock.get("settlement", 0),
            self.stock["catch_equation"] == "pope",
        )
        platoons = self.stock.get("platoons", {"shares": [1.0]})["shares"]
        female = self.stock.get("female_share", 0.5)
        self.kinds = list(product(SEXES, np.arange(len(platoons)) - (len(platoons) - 1) / 2))
        self.m = self.by_cell(lambda sex, rank, age: self.mortality(sex, age))
        self.split = np.outer([female, 1 - female], platoons).ravel() * np.exp(
            self.delay * self.m[:, 0]
        )

    def by_cell(self, function):
        return np.array([[function(*kind, age) for age in self.ages] for kind in self.kinds])

    def linf(self, sex):
        young, old = value("young_length", sex), value("old_length", sex)
        if "old_age" not in self.growth:
            return old
        years = self.growth["old_age"] - self.growth["young_age"]
        return young + (old - young) / (1 - exp(-value("k", sex) * years))

    def on_curve(self, sex, t):
        t, young, linf = max(t, 0), value("young_length", sex), self.linf(sex)
        if self.growth["form"] == "cessation":
            r, k = value("growth_rate", sex), value("cessation_rate", sex)
            t50 = log(exp(k * (linf - young) / r) - 1) / k
            return young + r * (t + log((1 + exp(-k * t50)) / (1 + exp(k * (t - t50)))) / k)
        if t < (a1 := self.growth["young_age"]):
            return EDGES[0] + (young - EDGES[0]) * t / a1
        return linf + (young - linf) * exp(-value("k", sex) * (t - a1))

    def length(self, sex, age, time):
        t, rule = age - self.delay, self.growth.get("plus_group", "toward-linf")
        start = self.on_curve(sex, t)
        if age == 9 and rule == "toward-linf":
            j = np.arange(10)
            start += (self.linf(sex) - start) * np.average(j / 9, weights=np.exp(-0.2 * j))
        elif age == 9 and rule != "none":
            later = [self.on_curve(sex, t + j) for j in range(19)]
            start = np.average(later, weights=np.exp(-rule * np.arange(19)))
        if self.growth["form"] == "cessation":
            return start + time * (self.on_curve(sex, t + time + 1) - self.on_curve(sex, t + time))
        if t < self.growth["young_age"]:
            return self.on_curve(sex, t + time)
        return start + (self.linf(sex) - start) * (1 - exp(-value("k", sex) * time))

    def key(self, sex, rank, age, time):
        mean, t = self.length(sex, age, time), age - self.delay + time
        kind, a1 = self.growth.get("spread", "cv"), self.growth.get("young_age", 0)
        a2, l1, l2 = (
            self.growth.get("old_age", 9),
            value("young_length", sex),
            value("old_length", sex),
        )
        share = (t - a1) / (a2 - a1) if self.growth.get("spread_by") else (mean - l1) / (l2 - l1)
        share = 0 if t < a1 else 1 if t >= a2 else share
        v = (1 - share) * value(f"young_{kind}", sex) + share * value(f"old_{kind}", sex)
        sd = (v * mean if kind == "cv" else v) + self.growth.get("added_sd", 0)
        if "platoons" in self.stock:
            ratio = value("platoon_sd_ratio")
            mean, sd = mean + rank * sd / sqrt(1 + ratio**2), sd * ratio / sqrt(1 + ratio**2)
        return np.diff(norm.cdf(EDGES[1:], mean, sd), prepend=0, append=1)

    def mortality(self, sex, age):
        own = self.stock["natural_mortality"]
        if "at_ages" in own:
            at = [value("natural_mortality", sex, age=ceil(a)) for a in own["at_ages"]]
            return np.interp(age - self.delay, own["at_ages"], at)
        if "lorenzen_age" not in own:
            return value("natural_mortality", sex)
        extra = self.linf(sex) * (exp(value("k", sex)) - 1)
        lengths = [self.length(sex, a, 0.5) for a in (age, own["lorenzen_age"])]
        here, reference = (log(length / (length + extra)) for length in lengths)
        return value("natural_mortality", sex) * here / reference

    def mean(self, time, by_length, weighed=False):
        """Of a curve over the lengths of each kind and age, perhaps times their weight."""

        def one(sex, rank, age):
            a, b = (self.stock["weight"][name][SEXES.index(sex)] for name in "ab")
            return self.key(sex, rank, age, time) @ (by_length * (a * LENGTHS**b if weighed else 1))

        return self.by_cell(one)

    def prepare(self):
        trawl, kept, spawning = logistic("trawl"), logistic("released"), self.stock["spawning"]
        self.dead = {
            "trawl": self.mean(0.5, trawl * (kept + 0.4 * (1 - kept))),
            "hooks": self.mean(0.5, logistic("hooks")),
            "shrimp": self.mean(0.0, logistic("shrimp")),
        }
        self.landed = {"trawl": self.mean(0.5, trawl * kept, True), "hooks": self.dead["hooks"]}
        self.discarded = self.mean(0.5, trawl * (1 - kept) * 0.4, True)
        self.timing, eggs = spawning.get("timing", 0), spawning.get("weight", {}).get("at_length")
        output = self.mean(self.timing, expit(0.3 * (LENGTHS - 28)) * (eggs or 1), eggs is None)
        self.output = output * self.by_cell(lambda sex, rank, age: sex == "female" and age >= 2)

    def z(self, f):
        fishing = sum(f[name] * self.dead[name] for name in f) + 0 * self.m
        return self.m - np.log(1 - fishing) if self.pope else self.m + fishing

    def met(self, numbers, z):
        return numbers * (np.exp(-self.m / 2) if self.pope else (1 - np.exp(-z)) / z)

    def ssb(self, numbers, z):
        return (numbers * np.exp(-self.timing * z) * self.output).sum()

    def per_recruit(self, z):
        alive, numbers = self.split, np.zeros_like(z)
        for lived in range(400):
            age = min(lived, len(self.ages) - 1)
            numbers[:, age] += alive
            alive = alive * np.exp(-z[:, age])
        return numbers

    def recruits(self, ssb):
        r0 = value("unfished_recruitment")
        s0 = r0 * self.ssb(self.per_recruit(self.m), self.m)
        if self.curve["form"] == "survival":
            relief = value("survival_fraction") * (1 - (ssb / s0) ** value("curve_power"))
            return ssb * exp(log(r0 / s0) * (1 - relief))
        h = value("steepness")
        return 4 * h * r0 * ssb / (s0 * (1 - h) + (5 * h - 1) * ssb)

    def correction(self, year):
        peak, ramp = self.curve.get("bias_correction", 0), self.curve.get("bias_ramp")
        return np.interp(year, ramp, [0, peak, peak, 0]) if ramp else peak

    def strength(self, year):
        for run in self.curve["deviations"]:
            years = range(run["first"], run["last"] + 1)
            if year in years:
                own = [value("recruitment_deviation", year=y) for y in years]
                centre = np.mean(own) if run.get("sum_to_zero") else 0
                return exp(own[year - years[0]] - centre - self.correction(year) * 0.5**2 / 2)
        return 1.0

    def first_numbers(self):
        initial = self.stock["initial"]
        f = {name: value(f"{name}.initial_f") for name in initial.get("fisheries", [])}
        z, recruits = self.z(f), value("unfished_recruitment")
        alive = self.per_recruit(z)
        for _ in range(300 if initial.get("recruits") == "on-curve" else 0):
            recruits = self.recruits(recruits * self.ssb(alive, z))
        self.first_catch = (
            f.get("trawl", 0) * (self.landed["trawl"] * self.met(recruits * alive, z)).sum()
        )
        return recruits * alive * [self.strength(YEARS[0] - k) for k in range(len(self.ages))]

    def solve(self, numbers, i):
        others = {"shrimp": value("shrimp.f")} if "shrimp" in self.fisheries else {}

        def missed(f):
            met = self.met(numbers, self.z(others | dict(zip(CATCH, f, strict=True))))
            return [f[j] * (self.landed[x] * met).sum() - CATCH[x][i] for j, x in enumerate(CATCH)]

        return others | dict(zip(CATCH, fsolve(missed, [0.1, 0.1], xtol=1e-12), strict=True))

    def run(self):
        """Each series, by year."""
        self.prepare()
        numbers, found, lag = self.first_numbers(), [], self.ages[0]
        seen = self.mean(0.0, logistic("survey"), True)
        for i, year in enumerate(YEARS):
            z = self.m
            for _ in range(10):  # fishing before spawning bears on the recruits, and they on F
                parents = found[i - lag]["ssb"] if lag and i else self.ssb(numbers, z)
                recruits = self.recruits(parents + self.curve.get("added_ssb", 0)) * self.strength(
                    year
                )
                numbers[:, 0] = recruits * self.split
                f = self.solve(numbers, i)
                z = self.z(f)
            met, spr = self.met(numbers, z), [self.ssb(self.per_recruit(x), x) for x in (z, self.m)]
            found.append(
                {
                    "recruitment": recruits,
                    "ssb": self.ssb(numbers, z),
                    "abundance": numbers.sum(),
                    "spr": spr[0] / spr[1],
                    "ssb_per_recruit": spr[0] / self.stock.get("female_share", 0.5),
                    "released": f["trawl"] * (self.discarded * met).sum(),
                    "survey": value("survey.catchability")
                    * (seen * numbers * np.exp(-0.4 * z)).sum(),
                    "rate": value("rate.catchability") * (self.landed["trawl"] * met).sum(),
                }
            )
            alive = numbers * np.exp(-z)
            numbers = np.hstack([alive[:, :1], alive[:, :-2], alive[:, -2:].sum(1, keepdims=True)])
        return {name: np.array([year[name] for year in found]) for name in found[0]}
