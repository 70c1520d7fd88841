"""A model's parameters in vector order, each with its range, start and default prior."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from sca.inputs.distributions import Beta, Distribution, Gamma, LogNormal, Normal
from sca.inputs.guesses import Guesses
from sca.inputs.settings import CURVE_PARAMETERS, Selectivity, Settings, Span


class Key(NamedTuple):
    name: str
    sex: str | None = None
    year: int | None = None
    age: int | None = None

    def __str__(self) -> str:
        within = [str(part) for part in self[1:] if part is not None]
        return f"{self.name}[{','.join(within)}]" if within else self.name


@dataclass(frozen=True)
class Parameter:
    key: Key
    start: float
    prior: Distribution | None  # None in a random walk's later years, and where fixed
    lower: float = 0.0
    upper: float = math.inf
    unit: float = 1.0  # a typical step, for a parameter that is searched on its own scale
    group: str = ""  # parameters of one group share the level of a lognormal prior
    walk_sd: float = 0.0  # of a year's step; above 0 throughout a random walk
    above: Key | None = None  # if given, the start, prior and range are of the excess over that
    stated: bool = False  # the prior comes from the model file
    fixed: bool = False  # at `start`


def _lognormal(median: float, sd: float, shared_sd: float = 0.0) -> LogNormal:
    return LogNormal(dist="lognormal", median=float(median), sd=sd, shared_sd=shared_sd)


def _walk(
    key: Key, years: Sequence[int], sd: float, start: float, prior: LogNormal
) -> Iterator[Parameter]:
    """A constant, or a random walk whose first year alone has a prior."""
    if not sd:
        yield Parameter(key, start, prior, group=key.name)
        return
    for year in years:
        own = prior if year == years[0] else None
        yield Parameter(key._replace(year=int(year)), start, own, group=key.name, walk_sd=sd)


def _population(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    stock = settings.stock
    # A shared level keeps many weak priors from adding up to a strong one on the stock's size.
    prior = _lognormal(guess.recruitment, 2.0, shared_sd=3.0)
    for year in stock.years.values:
        yield Parameter(Key("recruitment", year=year), prior.median, prior, group="recruitment")

    for sex in stock.sexes:
        for age in range(stock.ages.first + 1, stock.last_free_age + 1):
            numbers = guess.recruitment * guess.per_recruit[age - stock.ages.first]
            numbers /= len(stock.sexes)
            prior = _lognormal(numbers, 3.0) if sex == "both" else _lognormal(numbers, 0.5, 3.0)
            yield Parameter(Key("initial_abundance", sex, age=age), numbers, prior, group=f"{age}")
    if stock.last_free_age < stock.ages.last:
        z = guess.m + guess.f
        for by in stock.sexes if stock.initial.mortality_by_sex else [None]:
            yield Parameter(Key("initial_mortality", by), z, _lognormal(z, 0.75))

    periods = stock.mortality_periods
    for first, period in periods.items():
        if period.estimate:
            assert isinstance(period.value, float)
            key = Key("natural_mortality", year=first if len(periods) > 1 else None)
            yield Parameter(key, period.value, _lognormal(period.value, 0.4))


def _growth(settings: Settings, guess: Guesses) -> Iterator[Parameter]:
    stock, growth = settings.stock, settings.growth
    if stock.lengths is None or growth is None:
        return
    smallest, span = guess.size_range(over_length=True)
    start = sum(values[0] for values in guess.growth.values()) / len(stock.sexes)
    yield from _walk(
        Key("recruit_length"),
        stock.years.values,
        growth.walk_sd.recruit_length,
        start,
        _lognormal(smallest + 0.2 * span, 1.0),
    )
    years = range(stock.years.first - 1, stock.years.last + 1)
    for sex, (_, linf, k) in guess.growth.items():
        prior = _lognormal(smallest + 0.7 * span, 0.5)
        yield from _walk(Key("linf", sex), years, growth.walk_sd.linf, linf, prior)
        prior = _lognormal(3 / (stock.ages.last + 1), 1.0)
        yield from _walk(Key("k", sex), years, growth.walk_sd.k, k, prior)


def fleet_curves(settings: Settings, fleet: str) -> list[tuple[str, Selectivity, Span | None]]:
    """A fleet's own curve and then its blocks': the prefix of its parameters, its form, its years.

    The fleet's own is left out if its blocks cover every year.
    """
    gear = settings.fleets[fleet]
    blocks = [(f"{fleet}.{name}", b.selectivity, b.years) for name, b in gear.blocks.items()]
    covered = {year for _, _, years in blocks for year in years.values}
    own = [] if covered >= set(settings.stock.years.values) else [(fleet, gear.selectivity, None)]
    return [*own, *blocks]


def _selectivity(settings: Settings, guess: Guesses, fleet: str) -> Iterator[Parameter]:
    for prefix, curve, years in fleet_curves(settings, fleet):
        if curve.form == "by-age":
            for age in settings.stock.ages.values:
                if age not in (curve.full or []):
                    key = Key(f"{prefix}.selectivity", age=age)
                    yield Parameter(key, 0.5, Beta(dist="beta", a=1, b=1), upper=1.0)
        over_length = settings.over_length(curve)
        smallest, span = guess.size_range(over_length)
        rising, falling = guess.size_quantiles(fleet, over_length, [0.25, 0.95], years)
        for name in CURVE_PARAMETERS.get(curve.form, ()):
            key = Key(f"{prefix}.{name}")
            if name.startswith("slope"):
                # A long tail would put weight on cliffs narrower than a bin, which all look alike.
                prior: Distribution = Gamma(dist="gamma", shape=1.5, rate=span / 20)
                yield Parameter(key, 15 / span, prior)
            elif name == "l50_down":
                # The limbs can trade places and draw much the same dome, so keep them in order.
                gap, l50 = falling - rising + span / 20, Key(f"{prefix}.l50")
                yield Parameter(key, gap, _lognormal(span / 3, 0.75), unit=span / 10, above=l50)
            else:
                prior = Normal(dist="normal", mean=float(smallest + span / 3), sd=span / 3)
                yield Parameter(key, rising, prior, lower=-math.inf, unit=span / 10)


def _fishing(
    settings: Settings, guess: Guesses, fleet: str, catch: pd.DataFrame
) -> Iterator[Parameter]:
    rows = catch[catch["fleet"] == fleet]
    if years := rows.loc[rows["effort"] > 0, "year"].tolist():
        q, walk_sd = guess.catchability(fleet), settings.fisheries[fleet].catchability.walk_sd
        yield from _walk(Key(f"{fleet}.catchability"), years, walk_sd, q, _lognormal(q, 2.5))
    prior = _lognormal(guess.fishery_f, 1.5, shared_sd=2.0)
    for year in rows.loc[rows["effort"].isna() & (rows["catch"] != 0), "year"].tolist():
        yield Parameter(Key(f"{fleet}.f", year=year), prior.median, prior, group=f"{fleet}.f")


def _survey(
    settings: Settings, guess: Guesses, fleet: str, index: pd.DataFrame
) -> Iterator[Parameter]:
    # Compositions alone say nothing of catchability.
    if years := sorted(set(index.loc[index["fleet"] == fleet, "year"])):
        q, catchability = guess.catchability(fleet), settings.surveys[fleet].catchability
        by_sex = catchability.by_sex
        prior = _lognormal(q, 1.0, shared_sd=4.0) if by_sex else _lognormal(q, 4.0)
        for sex in settings.stock.sexes if by_sex else [None]:
            yield from _walk(
                Key(f"{fleet}.catchability", sex), years, catchability.walk_sd, q, prior
            )


def default_parameters(settings: Settings, tables: Mapping[str, pd.DataFrame]) -> list[Parameter]:
    guess = Guesses(settings, tables)
    parameters = [*_population(settings, guess), *_growth(settings, guess)]
    for fleet in settings.fleets:
        parameters += _selectivity(settings, guess, fleet)
        if fleet in settings.fisheries:
            parameters += _fishing(settings, guess, fleet, tables["catch"])
        else:
            parameters += _survey(settings, guess, fleet, tables["index"])
    return parameters


def key_table(keys: Sequence[Key]) -> pd.DataFrame:
    """The columns `name`, `sex`, `year` and `age`, empty where they do not apply."""
    table = pd.DataFrame(keys, columns=list(Key._fields))
    return table.astype({"year": "Int64", "age": "Int64"})
