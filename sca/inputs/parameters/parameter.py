"""A parameter: its name, range, start and prior."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import pandas as pd

from sca.forms.distributions import Default, Distribution, LogitNormal, lognormal


class Key(NamedTuple):
    name: str
    sex: str | None = None
    year: int | None = None
    age: int | None = None

    def __str__(self) -> str:
        within = [str(part) for part in self[1:] if part is not None]
        if self.year is not None and self.age is not None and self.year < 1000:
            within[-2:] = f"year {self.year}", f"age {self.age}"  # else they could trade places
        return f"{self.name}[{','.join(within)}]" if within else self.name


Operation = Literal["add", "multiply", "power"]  # base + x, base exp(x), or base ^ exp(x)


class Shift(NamedTuple):
    """A base, moved by x: the scale times the sum of the terms, each decayed once more."""

    base: Key
    terms: tuple[Key, ...]
    operation: Operation
    scale: Key | None = None
    decay: Key | None = None
    # With "multiply", it is the odds between these ends that are multiplied; or, where the upper
    # is infinite, the excess over the lower.
    between: tuple[float, float] | None = None

    @property
    def inputs(self) -> tuple[Key, ...]:
        return (self.base, *self.terms, *filter(None, (self.scale, self.decay)))


class TrendYear(NamedTuple):
    """One year of an S-shaped trend."""

    inputs: tuple[Key, ...]  # the base, the end, the middle year and the width
    years: tuple[int, int, int]  # the first, its own and the last
    stated_as: str
    between: tuple[float, float]
    of_log: bool


Rule = Shift | TrendYear


@dataclass(frozen=True)
class Parameter:
    key: Key
    start: float
    prior: Distribution | None  # None where fixed, or where a walk or a curve governs it
    lower: float = 0.0
    upper: float = math.inf
    unit: float = 1.0  # a typical step, for a parameter that is searched on its own scale
    group: str = ""  # parameters of one group share the level of a lognormal prior
    walk_sd: float = 0.0  # of a year's step; above 0 throughout a random walk
    above: Key | None = None  # if given, the start, prior and range are of the excess over that
    stated: bool = False  # the prior comes from the model file
    fixed: bool = False  # it has no coordinate: it is held at `start`, or computed by `rule`
    signed: bool = False  # its form lets it be negative, whatever bounds a prior or walk sets
    governed: bool = False  # its stated prior multiplies a walk's step, or the recruitment curve
    process: str = ""  # the random effect that it is a value of
    of_spread: bool = False  # an SD, a correlation or the like
    may_be_zero: bool = False  # though not negative
    rule: Rule | None = None
    own_range: tuple[float, float] | None = None  # before [bounds] or [starts] named it
    soft: tuple[float, float, float] | None = None  # soft bounds, and the weight of their penalty

    @property
    def computed(self) -> bool:
        return self.rule is not None

    @property
    def held(self) -> bool:
        return self.fixed and self.rule is None

    @property
    def is_random(self) -> bool:
        """Whether Laplace's method integrates it out."""
        return not self.fixed and (bool(self.process) or self.prior is None or self.governed)


def from_default(key: Key, default: Default) -> Parameter:
    start, prior, lower, upper, unit, _ = default
    return Parameter(key, start, prior, lower, upper, unit)


def positive(key: Key, start: float, prior: Distribution) -> Parameter:
    return Parameter(key, start, prior, group=key.name)


def estimated_sd(key: Key, median: float) -> Parameter:
    """Data seldom rule out an SD of nearly 0, where no sampler can move. This prior does."""
    return Parameter(key, median, lognormal(median, 0.75), of_spread=True)


def correlation(key: Key, least: float = -1.0) -> Parameter:
    """The prior is nearly flat, but falls away at the ends, where a field collapses to a line."""
    prior = LogitNormal(dist="logit-normal", lower=least, upper=1.0, sd=1.5)
    return Parameter(key, 0.2, prior, least, 1.0, signed=True, of_spread=True)


def walk(first: Parameter, years: Sequence[int], sd: float) -> Iterator[Parameter]:
    """A constant, or a random walk whose first year alone has a prior."""
    if not sd:
        yield first
        return
    for year in years:
        step = replace(first, key=first.key._replace(year=int(year)), walk_sd=sd)
        yield step if year == years[0] else replace(step, prior=None)


def latest_year(known: Collection[int], year: int) -> int:
    """A walk stays where it was between its steps, and before them is at its first value."""
    earlier = [step for step in known if step <= year]
    return max(earlier) if earlier else min(known, default=year)


def steps_to(before: Parameter, after: Parameter) -> bool:
    """Whether two neighbours in the vector are successive years of one random walk."""
    same = before.key._replace(year=None) == after.key._replace(year=None)
    return same and after.walk_sd > 0


def held_still(before: Parameter, after: Parameter) -> bool:
    """Years that are fixed at one value take no step, and say nothing of a walk's SD."""
    return before.fixed and after.fixed and before.start == after.start


def key_table(keys: Sequence[Key]) -> pd.DataFrame:
    """The columns `name`, `sex`, `year` and `age`, empty where they do not apply."""
    table = pd.DataFrame(keys, columns=list(Key._fields))
    return table.astype({"year": "Int64", "age": "Int64"})
