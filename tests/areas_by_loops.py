"""The stocks of `area_stocks`, by plain loops that share no code with the package.

Each kind of fish has an entry in a dictionary, and each route carries fish from one to another.
F comes from a root finder, and an equilibrium from running the stock until it stops changing.
"""

from collections import namedtuple
from itertools import product
from math import ceil, exp

import numpy as np
from scipy.optimize import brentq, fsolve
from scipy.special import expit, ndtr

Fish = namedtuple("Fish", "sex pattern born area")
# `f` is by season and then fish, and `routes` holds each season's (from, to, share by age).
Rates = namedtuple("Rates", "m f routes")
LONG_RUN = 130  # years


def listed(names):
    return [names] if isinstance(names, str) else list(names)


def moved(numbers, routes):
    after = dict(numbers)
    for source, destination, share in routes:
        after[source] = after[source] - numbers[source] * share
        after[destination] = after[destination] + numbers[source] * share
    return after


class Loops:
    def __init__(self, settings, tables, values):
        self.settings, self.tables, self.stock = settings, tables, settings["stock"]
        cells = values.astype(object).where(values.notna(), None)
        self.values = {tuple(row[:4]): row[4] for row in cells.to_numpy()}
        stock, self.growth = self.stock, settings.get("growth")
        self.years = range(stock["years"]["first"], stock["years"]["last"] + 1)
        self.ages = np.arange(stock["ages"]["first"], stock["ages"]["last"] + 1)
        self.areas, self.patterns = stock["areas"], stock.get("patterns", {None: {}})
        self.sexes, self.apart = stock.get("sexes", ["both"]), stock.get("recruitment_by_area")
        births = self.areas if stock.get("natal_return") else [None]
        self.fish = [Fish(*x) for x in product(self.sexes, self.patterns, births, self.areas)]
        self.seasons, self.span, self.start = list(stock.get("seasons", [None])), {}, {}
        for season, months in stock.get("seasons", {None: 12}).items():
            self.start[season], self.span[season] = sum(self.span.values()), months / 12
        self.edges = stock.get("lengths", {}).get("edges")
        self.sizes = self.ages[:, None]
        if self.edges:
            self.sizes = (
                self.edges + np.diff(self.edges, append=2 * self.edges[-1] - self.edges[-2]) / 2
            )
        self.fisheries, self.discards = settings["fisheries"], settings.get("discards", {})
        self.fleets = self.fisheries | settings["surveys"]

    def value(self, name, sex=None, year=None, age=None, default=None):
        for key in product([name], [sex, None, "both"], [year, None], [age, None]):
            if key in self.values:
                return self.values[key]
        assert default is not None, name
        return default

    def each(self, function):
        return {fish: function(fish) for fish in self.fish}

    # The calendar.

    def time(self, timing, seasons=None):
        """As a share of the year."""
        if seasons is None:
            return timing
        first = min(self.start[s] for s in listed(seasons))
        return first + timing * (max(self.start[s] + self.span[s] for s in listed(seasons)) - first)

    def season_at(self, time):
        return [season for season in self.seasons if self.start[season] <= time + 1e-12][-1]

    def delay(self, fish):
        when = self.own(fish, "settlement", 0)
        return self.start[when] if isinstance(when, str) else when

    def settled(self, fish, season):
        """By age."""
        has_come = self.start[season] >= self.start[self.season_at(self.delay(fish))]
        return (self.ages > self.ages[0]) | has_come

    # Biology.

    def own(self, fish, key, default=None):
        return (self.stock | self.areas[fish.area] | self.patterns[fish.pattern]).get(key, default)

    def by_size(self, stated, fish, year):
        """By age and length."""
        if isinstance(stated, str):
            rows = self.tables["schedules"].query("schedule == @stated and year == @year")
            stated = rows.loc[rows["sex"] == fish.sex, "value"]
        elif isinstance(stated, dict) and "a" in stated:
            return stated["a"] * self.sizes ** stated["b"]
        elif isinstance(stated, dict):
            return expit(stated["slope"] * (self.sizes - stated["l50"]))
        return (np.array(stated) * np.ones(len(self.ages)))[:, None]

    def mortality(self, fish, year):
        stated, how = self.own(fish, "natural_mortality"), self.stock["natural_mortality"]
        m = self.by_size(stated["value"] if isinstance(stated, dict) else stated, fish, year)[:, 0]
        if not isinstance(how, dict):
            return m
        place = fish.area if how.get("by_area") else fish.pattern
        return m / m.mean() * self.value(f"{place}.natural_mortality", fish.sex)

    def of_growth(self, name, fish):
        parts = fish.pattern, fish.area if self.growth.get("by_area") else None, name
        return self.value(".".join(filter(None, parts)), fish.sex)

    def grown(self, fish, length, years):
        linf = self.of_growth("linf" if "length_cv" in self.growth else "old_length", fish)
        return linf - (linf - length) * np.exp(-self.of_growth("k", fish) * years)

    def first_lengths(self, fish):
        if not self.edges or "form" in self.growth:
            return np.zeros(len(self.ages))
        return self.grown(fish, self.of_growth("recruit_length", fish), self.ages - self.ages[0])

    def key(self, fish, lengths, time):
        """The share of each age in each length bin."""
        if not self.edges:
            return np.ones((len(self.ages), 1))
        if "form" in self.growth:
            t, a1 = np.maximum(self.ages - self.delay(fish) + time, 0), self.growth["young_age"]
            young, old = (self.of_growth(f"{x}_length", fish) for x in ("young", "old"))
            line = self.edges[0] + (young - self.edges[0]) * t / a1
            mean = np.where(t < a1, line, self.grown(fish, young, t - a1))
            share = np.select([t < a1, t >= self.ages[-1]], [0, 1], (mean - young) / (old - young))
            cv = (1 - share) * self.of_growth("young_cv", fish) + share * self.of_growth(
                "old_cv", fish
            )
        else:
            mean, cv = self.grown(fish, lengths[fish], time), self.growth["length_cv"]
        below = ndtr((self.edges[1:] - mean[:, None]) / (cv * mean)[:, None])
        return np.diff(below, prepend=0, append=1)

    def weight(self, fish, year):
        return self.by_size(self.own(fish, "weight"), fish, year)

    @property
    def spawning_time(self):
        spawning = self.stock.get("spawning", {})
        return self.time(spawning.get("timing", 0), spawning.get("season"))

    def output(self, fish, lengths, year):
        """What one fish of each age adds to SSB."""
        weight = self.by_size(
            self.own(fish, "spawning_weight", self.own(fish, "weight")), fish, year
        )
        mature = self.by_size(self.own(fish, "maturity"), fish, year)
        spawns = self.ages >= self.stock.get("spawning", {}).get("first_age", 0)
        output = (self.key(fish, lengths, self.spawning_time) * weight * mature).sum(1)
        return output * spawns * (fish.sex == self.sexes[0])

    # Movement.

    def routes(self, season, year, next_age):
        found = []
        for fish in self.fish:
            stated, odds = [], []
            for name, route in self.settings.get("movement", {}).items():
                asked = fish.area, season, fish.sex, fish.pattern, fish.born
                keys = "source", "season", "sex", "pattern", "born_in"
                if any(
                    k in route and x not in listed(route[k])
                    for k, x in zip(keys, asked, strict=True)
                ):
                    continue
                span = route.get("ages", self.stock["ages"])
                takes = (self.ages >= span["first"]) & (self.ages <= span["last"])
                to = fish._replace(area=route["destination"])
                if "share" in route:
                    stated.append((to, takes * self.by_size(route["share"], fish, year)[:, 0]))
                    continue
                at = route.get("at_ages", [0])
                logs = [np.log(self.odds(name, fish.sex, year, ceil(age))) for age in at]
                odds.append((to, takes * np.exp(np.interp(self.ages, at, logs))))
            left = (1 - sum(x for _, x in stated)) / (1 + sum(x for _, x in odds))
            found += [(fish, to, x) for to, x in stated] + [(fish, to, left * x) for to, x in odds]
        if next_age and season == self.seasons[-1]:
            return [(fish, to, np.append(x[1:], x[-1])) for fish, to, x in found]
        return found

    def odds(self, route, sex, year, age):
        deviations = self.settings.get("changes", {}).get(f"{route}.movement_odds", {})
        sd = deviations.get("deviations", {}).get("sd", 0)
        deviation = self.value(f"{route}.movement_odds.deviation", sex, year, age, default=0)
        return self.value(f"{route}.movement_odds", sex, age=age) * exp(sd * deviation)

    # Fishing.

    def presence(self, name, area):
        shares = self.fleets[name]["area"]
        shares = shares if isinstance(shares, dict) else dict.fromkeys(listed(shares), 1)
        return shares.get(area, 0) / max(shares.values())

    def part_of_effort(self, name, season):
        seasons = listed(self.fleets[name].get("season", self.seasons))
        return (season in seasons) * self.span[season] / sum(self.span[s] for s in seasons)

    def curve(self, name):
        return expit(self.value(f"{name}.slope") * (self.sizes - self.value(f"{name}.l50")))

    def fates(self, name):
        """The shares of a fishery's catch that are landed, and that are released and die."""
        for label, own in self.discards.items():
            if own["fishery"] == name:
                return self.curve(label), (1 - self.curve(label)) * own["mortality"]
        return 1, 0

    def key_of(self, name, fish, lengths):
        fleet = self.fleets[name]
        timing = fleet.get("length_timing", fleet.get("timing", 0))
        return self.key(fish, lengths, self.time(timing, fleet.get("season")))

    def killing(self, name, fish, f):
        """A year's F by length."""
        return f * self.presence(name, fish.area) * self.curve(name) * sum(self.fates(name))

    def rates(self, year, f, lengths, next_age=False):
        by_season = {season: self.each(lambda fish: 0.0 * self.ages) for season in self.seasons}
        for name, fish in product(f, self.fish):
            whole = (self.key_of(name, fish, lengths) * self.killing(name, fish, f[name])).sum(1)
            for season in self.seasons:
                part = self.part_of_effort(name, season) * self.settled(fish, season)
                by_season[season][fish] += whole * part
        routes = {season: self.routes(season, year, next_age) for season in self.seasons}
        return Rates(self.each(lambda fish: self.mortality(fish, year)), by_season, routes)

    # The year.

    def z(self, rates, season, fish):
        return rates.m[fish] * self.span[season] + rates.f[season][fish]

    def live(self, numbers, recruits, rates):
        """The numbers at the start of each season, and at the start of the next year."""
        starts = {}
        for season in self.seasons:
            starts[season] = numbers = {fish: own.copy() for fish, own in numbers.items()}
            for fish in self.fish:
                if season == self.season_at(self.delay(fish)):
                    waiting = self.delay(fish) - self.start[season]
                    numbers[fish][0] = recruits[fish] * exp(rates.m[fish][0] * waiting)
            alive = {x: numbers[x] * np.exp(-self.z(rates, season, x)) for x in self.fish}
            numbers = moved(alive, rates.routes[season])
        return starts, {x: np.array([0, *n[:-2], n[-2] + n[-1]]) for x, n in numbers.items()}

    def in_january(self, numbers, recruits, rates):
        """Recruits that are still to come are counted, with those that will die before then."""
        young = self.each(lambda x: recruits[x] * exp(rates.m[x][0] * self.delay(x)))
        return self.each(lambda fish: np.append(young[fish], numbers[fish][1:]))

    def next_lengths(self, lengths, numbers):
        if not self.edges or "form" in self.growth:
            return lengths
        grown = self.each(lambda fish: self.grown(fish, lengths[fish], 1))
        oldest = self.each(lambda x: np.average(grown[x][-2:], weights=numbers[x][-2:]))
        return self.each(lambda x: np.array([lengths[x][0], *grown[x][:-2], oldest[x]]))

    def alive_at(self, time, starts, rates, fish):
        season = self.season_at(time)
        gone = (time - self.start[season]) / self.span[season]
        return starts[season][fish] * np.exp(-gone * self.z(rates, season, fish))

    def ssb(self, starts, rates, lengths, year, first=0):
        """By area, of the ages from the `first` place on."""
        found = dict.fromkeys(self.areas, 0.0)
        for fish in self.fish:
            alive = self.alive_at(self.spawning_time, starts, rates, fish)
            found[fish.born or fish.area] += (alive * self.output(fish, lengths, year))[
                first:
            ].sum()
        return found

    def taken(self, name, fish, starts, rates, lengths, f):
        """By age and length: what a fishery catches, or a survey of catchability 1 sees."""
        fleet, met = self.fleets[name], 0
        if name in self.fisheries or fleet.get("through_year"):
            for season in self.seasons:
                z = self.z(rates, season, fish)[:, None]
                if self.edges and self.stock["catch_equation"] == "length":
                    z = rates.m[fish][:, None] + sum(self.killing(x, fish, f[x]) for x in f)
                mean = starts[season][fish][:, None] * (1 - np.exp(-z)) / z
                met = met + self.part_of_effort(name, season) * mean
        else:
            time = self.time(fleet["timing"], fleet.get("season"))
            met = self.alive_at(time, starts, rates, fish)[:, None]
        seen = self.key_of(name, fish, lengths) * self.curve(name) * self.presence(name, fish.area)
        return f.get(name, 1) * met * seen

    def observed(self, name, starts, rates, lengths, f):
        """By fish, age and length."""
        gear = self.discards.get(name, {}).get("fishery", name)
        if gear in self.fisheries:
            factor = self.fates(gear)[name in self.discards]
        else:
            factor = self.value(f"{name}.catchability")
        return self.each(lambda fish: factor * self.taken(gear, fish, starts, rates, lengths, f))

    def total(self, name, observed, year):
        fleet = (self.fleets | self.discards)[name]
        weighed = "biomass" in (fleet.get("catch_in"), fleet.get("index_in"))
        return sum(
            (n * (self.weight(x, year) if weighed else 1)).sum() for x, n in observed.items()
        )

    def fishing(self, year, numbers, recruits, lengths):
        rows = self.tables["catch"].query("year == @year")
        catch = dict(zip(rows["fleet"], rows["catch"], strict=True))
        solved = [x for x, own in self.fisheries.items() if "f" in own and catch[x]]
        f = {x: 0 for x in self.fisheries if x in solved or not catch[x]}
        f |= {x: self.value(f"{x}.f", year=year) for x in self.fisheries if x not in f}

        def missed(tried):
            tried = f | dict(zip(solved, tried, strict=True))
            rates = self.rates(year, tried, lengths, self.stock.get("moves_by_next_age"))
            given = self.live(numbers, recruits, rates)[0], rates, lengths, tried
            return [self.total(x, self.observed(x, *given), year) - catch[x] for x in solved]

        found = fsolve(missed, [0.1] * len(solved), xtol=1e-12) if solved else []
        return f | dict(zip(solved, found, strict=True))

    # Recruits and equilibria.

    def settle(self, totals):
        """The recruits of each kind. `totals` has one number, or one for each area."""

        def odds(fish):
            if fish.born not in (None, fish.area):
                return 0
            if fish.area not in listed(self.patterns[fish.pattern].get("areas", self.areas)):
                return 0
            place = ".".join(filter(None, (fish.pattern, fish.area)))
            female = self.stock.get("female_share", 0.5)
            stated = self.areas[fish.area].get("recruit_share", 1)
            sex = female if fish.sex == "female" else 1 - female
            return sex * self.value(f"{place}.recruit_odds", default=stated)

        def one(fish):
            rivals = [x for x in self.fish if x.area == fish.area or not self.apart]
            return totals[fish.area if self.apart else None] * odds(fish) / sum(map(odds, rivals))

        return self.each(one)

    def of_recruits(self, name, year=None):
        if self.apart:
            return {area: self.value(f"{area}.{name}", year=year) for area in self.areas}
        return {None: self.value(name, year=year)}

    def pooled(self, ssb):
        return ssb if self.apart else {None: sum(ssb.values())}

    def on_curve(self, ssb):
        r0, h, found = self.of_recruits("unfished_recruitment"), self.of_recruits("steepness"), {}
        for x, s in self.pooled(ssb).items():
            left = s / self.unfished[x]
            if self.settings["recruitment"]["form"] == "ricker":
                found[x] = r0[x] * left * (5 * h[x]) ** (1.25 * (1 - left))
            else:
                found[x] = 4 * h[x] * r0[x] * left / (1 - h[x] + (5 * h[x] - 1) * left)
        return found

    def long_run(self, totals, f, on_curve=False):
        """The numbers, lengths and SSB at which the first year's rates would leave the stock."""
        year, lengths = self.years[0], self.each(self.first_lengths)
        numbers, rates = self.each(lambda fish: np.ones(len(self.ages))), None
        for _ in range(LONG_RUN * (3 if on_curve else 1)):
            if rates is None or (f and self.edges and "form" not in self.growth):
                rates = self.rates(year, f, lengths)
            recruits = self.settle(totals)
            lengths = self.next_lengths(lengths, self.in_january(numbers, recruits, rates))
            starts, numbers = self.live(numbers, recruits, rates)
            if on_curve:
                totals = self.on_curve(self.ssb(starts, rates, lengths, year))
        return numbers, lengths, self.ssb(starts, rates, lengths, year)

    def first_year(self):
        initial = self.stock.get("initial", {})
        if "equilibrium" in initial:
            f = {name: self.value(f"{name}.initial_f") for name in initial.get("fisheries", [])}
            own = f and "recruits" not in initial
            totals = self.of_recruits("initial_recruitment" if own else "unfished_recruitment")
            return self.long_run(totals, f, initial.get("recruits") == "on-curve")[:2]
        last = initial.get("last_free_age", self.ages[-1])

        def free(fish, age):
            n = self.value(f"{fish.area}.initial_abundance", fish.sex, age=min(age, last))
            decline = self.value(f"{fish.area}.initial_mortality", fish.sex, default=0)
            return n * exp(-decline * max(age - last, 0))

        numbers = self.each(lambda fish: np.array([0] + [free(fish, a) for a in self.ages[1:]]))
        return numbers, self.each(self.first_lengths)

    def run(self):
        """A dictionary for each year."""
        curve, found = self.settings.get("recruitment", {}), []
        if curve:
            r0 = self.of_recruits("unfished_recruitment")
            self.unfished = self.pooled(self.long_run(r0, {})[2])
        numbers, lengths = self.first_year()
        for year in self.years:
            totals = r0 if "deviations" in curve else self.of_recruits("recruitment", year)
            for _ in range(4 if self.spawning_time else 2):  # recruits bear on F, and F on SSB
                recruits = self.settle(totals)
                f = self.fishing(year, numbers, recruits, lengths)
                rates = self.rates(year, f, lengths, self.stock.get("moves_by_next_age"))
                starts, later = self.live(numbers, recruits, rates)
                parents = self.ssb(starts, rates, lengths, year, first=1)
                if curve:
                    expected = self.on_curve(
                        found[-1]["ssb"] if found and self.ages[0] else parents
                    )
                if "deviations" not in curve:
                    break
                deviations = self.of_recruits("recruitment_deviation", year)
                totals = {x: expected[x] * exp(deviations[x]) for x in expected}
            numbers = self.in_january(numbers, recruits, rates)
            gears = [x for x, own in (self.fleets | self.discards).items() if "index_of" not in own]
            found.append(
                {
                    "year": year,
                    "numbers": numbers,
                    "starts": starts,
                    "lengths": lengths,
                    "rates": rates,
                    "recruits": recruits,
                    "on_curve": expected if curve else None,
                    "ssb": self.ssb(starts, rates, lengths, year),
                    "observed": {x: self.observed(x, starts, rates, lengths, f) for x in gears},
                }
            )
            numbers, lengths = later, self.next_lengths(lengths, numbers)
        return found

    # What is reported of a year.

    def among(self, by_fish, sex=None, areas=None):
        chosen = [x for x in self.fish if sex in (None, x.sex) and x.area in (areas or self.areas)]
        return sum(by_fish[fish] for fish in chosen)

    def f_at_age(self, found, sex):
        """The F that the year's first fish would meet on their travels, if none died."""
        numbers, rates, met = found["numbers"], found["rates"], 0
        for season in self.seasons:
            met = met + sum(numbers[x] * rates.f[season][x] for x in self.fish if x.sex == sex)
            routes = [(x, to, p * self.settled(x, season)) for x, to, p in rates.routes[season]]
            numbers = moved(numbers, routes)
        return met / self.among(numbers, sex)

    def fbar(self, found, sex, area=None):
        """An area's is the F of a fish that stays there all year."""
        numbers, f = self.among(found["numbers"], sex), self.f_at_age(found, sex)
        if area:
            starts, by_season = found["starts"], found["rates"].f
            there = self.each(lambda x: sum(starts[s][x] * self.span[s] for s in self.seasons))
            met = self.each(lambda x: there[x] * sum(by_season[s][x] for s in self.seasons))
            numbers = self.among(there, sex, [area])
            f = self.among(met, sex, [area]) / numbers
        points = self.settings["reference_points"]
        weights = 1 if points.get("fbar_weighting") == "equal" else numbers
        return np.average(f, weights=weights * (self.ages >= points["fbar_ages"]["first"]))

    def biomass(self, found, areas=None):
        def weighed(fish):
            at_age = (self.key(fish, found["lengths"], 0) * self.weight(fish, found["year"])).sum(1)
            return found["numbers"][fish] @ at_age

        return self.among(self.each(weighed), areas=areas)

    def landed(self, found, area):
        catch = self.each(lambda x: sum(found["observed"][name][x] for name in self.fisheries))
        weighed = self.each(lambda x: (catch[x] * self.weight(x, found["year"])).sum())
        return self.among(weighed, areas=[area])

    def predicted(self, found, name):
        if name in found["observed"]:
            return self.total(name, found["observed"][name], found["year"])
        areas, q = listed(self.fleets[name]["area"]), self.value(f"{name}.catchability")
        match self.fleets[name]["index_of"]:
            case "ssb":
                return q * sum(found["ssb"][area] for area in areas)
            case "depletion":
                return q * sum(found["ssb"][area] for area in areas) / sum(self.unfished.values())
            case "recruitment":
                return q * self.among(found["recruits"], areas=areas)
            case "fbar":
                return q * self.fbar(found, self.sexes[0])

    def spawning_potential(self, every_year, found):
        """The year's SPR, and the multiple of its F that would give 35%."""
        recruits = self.each(lambda fish: np.mean([year["recruits"][fish] for year in every_year]))

        def ssb(multiple):
            f = {
                s: {x: multiple * v for x, v in own.items()} for s, own in found["rates"].f.items()
            }
            rates = found["rates"]._replace(f=f)
            numbers = self.each(lambda fish: np.zeros(len(self.ages)))
            for _ in range(LONG_RUN):
                starts, numbers = self.live(numbers, recruits, rates)
            return sum(self.ssb(starts, rates, found["lengths"], found["year"]).values())

        unfished = ssb(0)
        return ssb(1) / unfished, brentq(lambda x: ssb(x) / unfished - 0.35, 0, 30, xtol=1e-11)
