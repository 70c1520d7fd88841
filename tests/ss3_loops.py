"""An invented SS3 model with areas, seasons and growth patterns, worked out by plain loops.

The loops follow Stock Synthesis's order of events, and share no code with the importer or the
equations. Their catches, indices and lengths become the model's data, without any error.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import product

import numpy as np

YEARS, OLDEST, BLOCK = range(2001, 2007), 8, range(2003, 2005)
AGES, EDGES = np.arange(OLDEST + 1), np.arange(5.0, 66, 5)
MIDDLES, YOUNG_AGE, CV = EDGES + 2.5, 0.5, 0.12
LOG_R0, STEEPNESS, FEMALES = 8.0, 0.7, 0.6
DEVIATIONS = [0.3, -0.4, 0.5, 0.0, -0.2, 0.1]
STEPS, STEP_SD = [1.0, -0.5, 0.8, -1.5, 0.3, 1.2], 0.4  # of any parameter that has deviations
KEPT_AT, KEPT_SCALE, DYING = 24.0, 3.0, 0.4
LOG_Q = -0.5
SHEDDING, REPORTING = 0.1, 0.7  # of tags


@dataclass
class P:
    """A parameter. `block` is SS3's method and the block's value, and `link` its deviations'."""

    value: float
    phase: int = -1
    block: tuple[int, float] | None = None
    link: int = 0

    def at(self, year):
        value, i = self.value, year - YEARS[0]
        if self.block and year in BLOCK:
            method, own = self.block
            value = [value * math.exp(own), value + own, own][method]
        effect = STEP_SD * (sum(STEPS[: i + 1]) if self.link == 3 else STEPS[i])
        return [value, value * math.exp(effect), value + effect, value + effect][self.link]


@dataclass
class Fleet:
    name: str
    area: int
    l50: float
    rates: dict[int, float] = field(default_factory=dict)  # F per year, by season
    months: tuple[float, ...] = ()  # of its index and lengths
    units: int = 1
    discards: bool = False

    def rate(self, year, season):
        """The year before the first is the starting equilibrium."""
        closed = (year, season) == (2003, min(self.rates, default=0))
        return 0.0 if closed else self.rates.get(season, 0.0) * (1 + 0.1 * (year - 2002))


def _fleets():
    return [
        Fleet("trawl", 1, 26, {1: 0.5, 2: 0.3, 4: 0.9}, (2, 11), discards=True),
        Fleet("nets", 2, 32, {2: 0.4, 3: 0.8}, (4, 8), units=2),
        Fleet("survey", 3, 18, months=(1, 5.5, 10.5), units=0),
        Fleet("eggs", 2, 20, months=(12,), units=30),
        Fleet("young", 2, 20, months=(12,), units=33),
        Fleet("depletion", 1, 20, months=(12,), units=34),
    ]


def _moves():
    """Season, pattern, source, destination, two ages and two parameters."""
    return [
        (1, 1, 1, 2, 1, 5, P(0.5, 2), P(1.5, 2, block=(2, 0.2))),
        (1, 1, 1, 3, 2.5, 6, P(-1.0), P(0.8, link=2)),
        (2, 2, 3, 1, 1, 5, P(-9999), P(-9998)),
        (3, 2, 2, 3, 3, 3, P(-0.5, 2), P(1.0)),
        (4, 1, 2, 1, 2, 7, P(-1.0, 2), P(2.0, 2)),
        (4, 2, 1, 2, 0, 4, P(1.5), P(-0.5)),
        (4, 2, 1, 1, 0, 4, P(0.3), P(-0.4)),
    ]


def _biology():
    """M, L1, Linf and K of each pattern's females, and then of its males, as offsets."""
    return [
        [[P(0.6, 2), P(14), P(52, 2), P(0.4, 2)], [P(0.1, 2), P(0), P(-0.1), P(0.1, 2)]],
        [[P(0.15), P(0.1), P(0.12, 2), P(-0.2)], [P(0.2), P(0), P(0), P(0)]],
    ]


@dataclass
class Stock:
    months: tuple[float, ...] = (2, 4, 3, 3)
    spawning: float = 3
    areas: int = 3
    method: int = 3  # of dividing the recruits
    settlements: tuple = ((1, 3, 1, 0), (2, 3, 2, 0), (1, 8, 3, 0))  # pattern, month, area, age
    shares: tuple = (P(0.2), P(-0.3, 2, link=2), P(-0.6, 2, block=(1, 0.9)))
    first_moving_age: float = 1.2
    moves: list = field(default_factory=_moves)
    offsets: int = 2
    biology: list = field(default_factory=_biology)
    weights: tuple = ((1e-5, 3.0), (2e-5, 2.85))  # by pattern
    mature_at: tuple = (28.0, 33.0)
    fleets: list = field(default_factory=_fleets)
    hybrid: bool = True
    tags: tuple = ()  # area, year, season, sex, age, fish, and the share that is lost at once

    @property
    def lengths(self):
        return [months / 12 for months in self.months]

    @property
    def seasons(self):
        return range(1, len(self.months) + 1)

    def start(self, season):
        return sum(self.lengths[: season - 1])

    def when(self, month):
        """Its season, the time since that began, and the start of its half of that season."""
        time = (month - 1) / 12
        season = max(s for s in self.seasons if self.start(s) <= time + 1e-9)
        gone, half = time - self.start(season), self.lengths[season - 1] / 2
        return season, gone, self.start(season) + half * (gone >= half - 1e-9)


class Loops:
    """A morph is a sex, a pattern, and the month and age of settlement."""

    def __init__(self, stock):
        self.stock, self.areas = stock, range(1, stock.areas + 1)
        self.timings = list(dict.fromkeys((m, a) for _, m, _, a in stock.settlements))
        kinds = dict.fromkeys((p, m, a) for p, m, _, a in stock.settlements)
        self.morphs = [(sex, *kind) for sex in (0, 1) for kind in kinds]
        self.cells = list(product(self.morphs, self.areas))
        self.ssb, self.recruits, self.numbers = {}, {}, {}
        self.catch, self.discards = defaultdict(float), defaultdict(float)
        self.index, self.samples = {}, {}
        self._keys = {}
        self.unfished = sum(self.spawners(self.equilibrium(None), None).values())
        first = self.equilibrium(YEARS[0] - 1)
        for season in stock.seasons:
            self.fish(YEARS[0] - 1, season, first[season])
        self.run(first[1])
        self.recaptures = defaultdict(float)
        for group, release in enumerate(stock.tags, 1):
            self.follow(group, *release)

    def biology(self, morph):
        first, own = self.stock.biology[0][0], self.stock.biology[morph[1] - 1][morph[0]]
        if self.stock.offsets == 1:
            hers = self.stock.biology[morph[1] - 1][0]
            return [p.value or her.value for p, her in zip(own, hers, strict=True)]
        factors = [1 if own is first else math.exp(p.value) for p in own]
        return [p.value * factor for p, factor in zip(first, factors, strict=True)]

    def lived(self, morph, time):
        return np.maximum(AGES + time - (morph[2] - 1) / 12 - morph[3], 0)

    def key(self, morph, time):
        """By age and length, with no further growth in the plus group."""
        if (morph, time) not in self._keys:
            (_, young, linf, k), lived = self.biology(morph), self.lived(morph, time)
            mean = linf + (young - linf) * np.exp(-k * (lived - YOUNG_AGE))
            mean = np.where(lived < YOUNG_AGE, 5 + (young - 5) * lived / YOUNG_AGE, mean)
            z = (EDGES[1:] - mean[:, None]) / (CV * mean[:, None])
            below = 0.5 + 0.5 * np.vectorize(math.erf)(z / math.sqrt(2))
            self._keys[morph, time] = np.diff(below, prepend=0, append=1)
        return self._keys[morph, time]

    def weight(self, pattern):
        a, b = self.stock.weights[pattern - 1]
        return a * MIDDLES**b

    def curves(self, fleet):
        """Selectivity and retention at length."""
        kept = 1 / (1 + np.exp((KEPT_AT - MIDDLES) / KEPT_SCALE)) if fleet.discards else 1.0
        return 1 / (1 + np.exp(-math.log(19) * (MIDDLES - fleet.l50) / 8)), kept

    def middle(self, season):
        return self.stock.start(season) + self.stock.lengths[season - 1] / 2

    def z(self, year, season, morph, area):
        z = np.full(len(AGES), self.biology(morph)[0])
        for fleet in self.stock.fleets if year else ():
            selected, kept = self.curves(fleet)
            dead = self.key(morph, self.middle(season)) @ (selected * (kept + (1 - kept) * DYING))
            z += (fleet.area == area) * fleet.rate(year, season) * dead
        return z

    def share(self, year, morph, area):
        stock, weights = self.stock, {}
        for i, (pattern, month, where, age) in enumerate(stock.settlements):
            own, n = [i] if stock.shares else [], len(stock.biology)
            if stock.method == 2:
                timing = self.timings.index((month, age))
                own = [pattern - 1, n + where - 1, n + stock.areas + timing]
            weights[pattern, month, age, where] = math.exp(
                sum(stock.shares[j].at(year) for j in own)
            )
        of_sex = 1 - FEMALES if morph[0] else FEMALES
        return of_sex * weights.get((*morph[1:], area), 0) / sum(weights.values())

    def settling(self, year, season, morph, area):
        """For one recruit, as a number at the start of its season."""
        own, delay, _ = self.stock.when(morph[2])
        return (
            (own == season)
            * self.share(year, morph, area)
            * math.exp(self.biology(morph)[0] * delay)
        )

    def moving(self, year, season, pattern, source):
        """The share of each age that goes to each area."""
        stock, weights = self.stock, {source: np.ones(len(AGES))}
        for *own, destination, first, last, young, old in stock.moves:
            if tuple(own) == (season, pattern, source):
                young = stock.moves[0][6] if young.value == -9999 else young
                old = young if old.value == -9998 else old
                along = [
                    0 if a <= first else 1 if a >= last else (a - first) / (last - first)
                    for a in AGES
                ]
                weight = np.exp(young.at(year) + (old.at(year) - young.at(year)) * np.array(along))
                weights[destination] = weight * (
                    stock.lengths[season - 1] if destination != source else 1
                )
        earliest = next(morph for morph in self.morphs if morph[1] == pattern)
        moves = self.lived(earliest, self.middle(season)) >= stock.first_moving_age
        total = sum(weights.values())
        return {area: np.where(moves, own / total, area == source) for area, own in weights.items()}

    def moved(self, year, season, numbers, ages):
        after = {cell: 0.0 * own for cell, own in numbers.items()}
        for (morph, source), own in numbers.items():
            for area, share in self.moving(year, season, morph[1], source).items():
                after[morph, area] = after[morph, area] + own * share[ages]
        return after

    def equilibrium(self, year):
        """Numbers at the start of each season. Fish move by the age that they had in it."""
        found = {s: {cell: np.zeros(len(AGES)) for cell in self.cells} for s in self.stock.seasons}
        cohort = dict.fromkeys(self.cells, 0.0)
        for age, season in product(range(3 * OLDEST + 1), self.stock.seasons):
            a = min(age, OLDEST)
            for morph, area in self.cells:
                if age == morph[3]:
                    cohort[morph, area] += math.exp(LOG_R0) * self.settling(
                        YEARS[0], season, morph, area
                    )
                found[season][morph, area][a] += cohort[morph, area]
                z = self.z(year, season, morph, area)[a]
                cohort[morph, area] *= math.exp(-z * self.stock.lengths[season - 1])
            cohort = self.moved(YEARS[0], season, cohort, a)
        return found

    def spawners(self, numbers, year):
        season, gone, begun = self.stock.when(self.stock.spawning)
        ssb = dict.fromkeys(self.areas, 0.0)
        for (morph, area), own in numbers[season].items():
            mature = 1 / (1 + np.exp(-0.5 * (MIDDLES - self.stock.mature_at[morph[1] - 1])))
            output = self.key(morph, begun) @ (mature * self.weight(morph[1])) * (AGES >= 1)
            alive = own * np.exp(-gone * self.z(year, season, morph, area))
            ssb[area] += (morph[0] == 0) * alive @ output
        return ssb

    def summed(self, year, season, morph, area, numbers):
        """Numbers at length, summed over the season's time."""
        z = self.z(year, season, morph, area)
        mean = numbers[morph, area] * -np.expm1(-z * self.stock.lengths[season - 1]) / z
        return mean @ self.key(morph, self.middle(season))

    def fish(self, year, season, numbers):
        for fleet, morph in product(self.stock.fleets, self.morphs):
            if rate := fleet.rate(year, season):
                selected, kept = self.curves(fleet)
                caught = rate * selected * self.summed(year, season, morph, fleet.area, numbers)
                caught = caught * self.weight(morph[1])
                self.catch[fleet.name, year, season] += (caught * kept).sum()
                self.discards[fleet.name, year, season] += (caught * (1 - kept)).sum()

    def observe(self, year, fleet, month, numbers):
        season, gone, begun = self.stock.when(month)
        selected, kept = self.curves(fleet)
        seen = np.zeros((2, len(EDGES)))
        for morph in self.morphs:
            if fleet.rates:
                met = self.summed(year, season, morph, fleet.area, numbers)
            else:
                survival = np.exp(-gone * self.z(year, season, morph, fleet.area))
                met = numbers[morph, fleet.area] * survival @ self.key(morph, begun)
            seen[morph[0]] += met * selected * kept
        ssb = self.ssb.get(year, {}).get(fleet.area, 0)
        values = {0: seen.sum(), 1: seen.sum(0) @ self.weight(1), 2: fleet.rate(year, season)}
        values |= {30: ssb, 33: self.recruits.get(year), 34: ssb / self.unfished}
        if values[fleet.units]:
            self.index[fleet.name, year, month] = math.exp(LOG_Q) * values[fleet.units]
        if fleet.units < 30:
            self.samples[fleet.name, year, month] = seen / seen.sum()

    def spawn(self, year, numbers):
        self.ssb[year] = self.spawners({self.stock.when(self.stock.spawning)[0]: numbers}, year)
        ssb, h = sum(self.ssb[year].values()) + 0.1, STEEPNESS
        curve = 4 * h * math.exp(LOG_R0) * ssb / (self.unfished * (1 - h) + (5 * h - 1) * ssb)
        self.recruits[year] = curve * math.exp(DEVIATIONS[year - YEARS[0]])

    def run(self, numbers):
        stock = self.stock
        for own in numbers.values():
            own[0] = 0
        for year, season in product(YEARS, stock.seasons):
            if season == stock.when(stock.spawning)[0]:
                self.spawn(year, numbers)
            for (morph, area), own in numbers.items():
                if (born := year - morph[3]) in self.recruits:
                    own[morph[3]] += self.recruits[born] * self.settling(born, season, morph, area)
            self.numbers[year, season] = {cell: own.copy() for cell, own in numbers.items()}
            self.fish(year, season, numbers)
            for fleet in stock.fleets:
                for month in (m for m in fleet.months if stock.when(m)[0] == season):
                    self.observe(year, fleet, month, numbers)
            for (morph, area), own in numbers.items():
                own *= np.exp(-self.z(year, season, morph, area) * stock.lengths[season - 1])
                if season == stock.seasons[-1]:  # they age, and then move by their new age
                    own[:] = [0, *own[:-2], own[-2] + own[-1]]
            numbers = self.moved(year, season, numbers, AGES)

    def follow(self, group, where, first_year, first_season, sex, age, fish, lost):
        """Tagged fish move by the age that they had in the season."""
        numbers, stock = self.numbers[first_year, first_season], self.stock
        alive = {
            (morph, area): own[age] * (area == where and sex in (0, morph[0] + 1))
            for (morph, area), own in numbers.items()
        }
        alive = {cell: fish * (1 - lost) * x / sum(alive.values()) for cell, x in alive.items()}
        for year, season in product(YEARS, stock.seasons):
            if (year, season) < (first_year, first_season):
                continue
            a, length = min(age + year - first_year, OLDEST), stock.lengths[season - 1]
            for morph, area in self.cells:
                z = self.z(year, season, morph, area)[a] + SHEDDING
                for f, fleet in enumerate(stock.fleets, 1):
                    selected, kept = self.curves(fleet)
                    rate = fleet.rate(year, season) * (fleet.area == area)
                    rate *= self.key(morph, self.middle(season))[a] @ (selected * kept)
                    landed = alive[morph, area] * rate / z * -math.expm1(-z * length)
                    self.recaptures[group, year, season, f] += REPORTING * landed
                alive[morph, area] *= math.exp(-z * length)
            alive = self.moved(year, season, alive, a)
