"""`[changes]`: the blocks, trend and deviations by which a parameter differs between years."""

import math
from dataclasses import replace

from sca.forms.distributions import Beta, Deviate, LogNormal, Normal, lognormal, normal
from sca.inputs.parameters.parameter import (
    Key,
    Operation,
    Parameter,
    Rule,
    Shift,
    TrendYear,
    correlation,
    estimated_sd,
)
from sca.inputs.settings.parameters import Blocks, Change, Deviations, Trend

Timeline = dict[int, Key]  # the entry of the vector that holds a parameter's value in each year


class Additions:
    """The parameters that changes and offsets add to a model."""

    def __init__(self) -> None:
        self.given: list[Parameter] = []
        self.computed: list[Parameter] = []
        self._made: dict[tuple[str, Rule], Key] = {}

    def add(self, parameter: Parameter) -> Key:
        self.given.append(parameter)
        return parameter.key

    def compute(self, like: Parameter, key: Key, rule: Rule) -> Key:
        """Years that have one rule share one entry, which is named for the first of them."""
        if (like.key.name, rule) not in self._made:
            lower, upper = (-math.inf, math.inf) if like.signed else (like.lower, like.upper)
            made = Parameter(key, like.start, None, lower, upper, fixed=True, rule=rule)
            self.computed.append(replace(made, signed=like.signed, may_be_zero=like.may_be_zero))
            self._made[like.key.name, rule] = key
        return self._made[like.key.name, rule]


def part_of(base: Parameter, word: str, year: int | None = None) -> Key:
    return base.key._replace(name=f"{base.key.name}.{word}", year=year)


def typical_change(base: Parameter) -> float:
    """In the parameter's own units: the SD of a default prior on a difference from it."""
    if isinstance(base.prior, Normal):
        return base.prior.sd
    return base.unit if base.signed else base.start / 2


def shift_parameter(base: Parameter, key: Key, operation: Operation) -> Parameter:
    """One that is added to `base`, or is the log of a factor on it."""
    sd = typical_change(base) if operation == "add" else 0.25
    if operation == "multiply":
        sd = min(base.prior.sd, 1.0) if isinstance(base.prior, LogNormal) else 0.5
    return Parameter(key, 0.0, normal(0.0, sd), -math.inf, unit=sd / 2, signed=True)


def _another(base: Parameter, key: Key) -> Parameter:
    """One that takes the place of `base` in some years. It is estimated, even if that is held."""
    prior = base.prior or normal(base.start, typical_change(base))
    return replace(base, key=key, prior=prior, group=key.name, fixed=False)


def _operation(by: str, change: Change) -> Operation:
    if change.of == "log":
        return "power" if by == "factor" else "multiply"
    return "multiply" if by == "factor" else "add"


def changed(base: Parameter, change: Change, years: range, first: int, made: Additions) -> Timeline:
    """`years` may begin a year before `first`, the stock's first."""
    timeline = dict.fromkeys(years, base.key)
    word = "before_deviations" if change.deviations else "by_year"
    if change.blocks:
        timeline |= _blocks(base, change, change.blocks, years, word, made)
    if change.trend:
        timeline |= _trend(base, change, change.trend, range(first, years.stop), word, made)
    if change.deviations:
        timeline |= _deviations(base, change, change.deviations, timeline, first, made)
    return timeline


def _blocks(
    base: Parameter, change: Change, blocks: Blocks, years: range, word: str, made: Additions
) -> Timeline:
    timeline: Timeline = {}
    operation, so_far = _operation(blocks.by, change), []
    for spans in blocks.spans:
        key = part_of(base, "block", spans[0].first)
        within = sorted(year for span in spans for year in span.values if year in years)
        if blocks.by == "replacement":
            entry = made.add(_another(base, key))
        else:
            so_far.append(made.add(shift_parameter(base, key, operation)))
            terms = so_far if blocks.by == "step" else so_far[-1:]
            rule = Shift(base.key, tuple(terms), operation)
            entry = made.compute(base, part_of(base, word, within[0]), rule)
        timeline |= dict.fromkeys(within, entry)
    return timeline


def _trend(
    base: Parameter, change: Change, trend: Trend, years: range, word: str, made: Additions
) -> Timeline:
    first, last, of_log = years[0], trend.last or years[-1], change.of == "log"
    end, middle, width = (part_of(base, f"trend_{x}") for x in ("end", "year", "width"))
    if trend.stated_as == "values":
        made.add(_another(base, end))
        prior = normal((first + last) / 2, (last - first) / 4)
        made.add(Parameter(middle, prior.mean, prior, -math.inf, unit=prior.sd, signed=True))
    for key in (end, middle):
        if trend.stated_as == "shares":
            made.add(Parameter(key, 0.5, Beta(dist="beta", a=2, b=2), upper=1.0, may_be_zero=True))
        elif trend.stated_as == "logits":
            made.add(Parameter(key, 0.0, normal(0.0, 0.75), -math.inf, unit=0.5, signed=True))
    usual = (last - first) / 8
    made.add(Parameter(width, usual, lognormal(usual, 0.75)))

    lower, upper = (math.log(x) if of_log else x for x in trend.between or [1.0, 2.0])
    inputs, timeline = (base.key, end, middle, width), {}
    for year in years[1:]:
        when = first, min(year, last), last
        rule = TrendYear(inputs, when, trend.stated_as, (lower, upper), of_log)
        timeline[year] = made.compute(base, part_of(base, word, year), rule)
    return timeline


def deviation_years(deviations: Deviations, first: int, last: int) -> range:
    """`first` and `last` are the stock's."""
    first = first if deviations.first is None else deviations.first
    return range(first, (last if deviations.last is None else deviations.last) + 1)


def _deviations(
    base: Parameter, change: Change, own: Deviations, level: Timeline, first: int, made: Additions
) -> Timeline:
    operation, years = _operation(own.by, change), deviation_years(own, first, max(level))
    usual = 0.2 * (typical_change(base) if operation == "add" else 1.0)
    sd = made.add(held_at(estimated_sd(part_of(base, "deviation_sd"), usual), own.sd))
    decay = None
    if own.by == "decaying":
        decay = made.add(held_at(correlation(part_of(base, "deviation_decay")), own.decay))

    timeline, latest_first = {}, list[Key]()
    for year in years:
        key = part_of(base, "deviation", year)
        standard = Parameter(key, 0.0, Deviate(), -math.inf, signed=True)
        latest_first.insert(0, made.add(replace(standard, stated=True, process=key.name)))
        terms = latest_first if own.by in ("walk", "decaying") else latest_first[:1]
        rule = Shift(level[year], tuple(terms), operation, sd, decay)
        timeline[year] = made.compute(base, part_of(base, "by_year", year), rule)
    if own.hold_last:
        timeline |= {year: timeline[years[-1]] for year in level if year > years[-1]}
    return timeline


def held_at(parameter: Parameter, value: float | None) -> Parameter:
    return parameter if value is None else replace(parameter, start=value, prior=None, fixed=True)
