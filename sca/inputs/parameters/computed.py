"""Parameters that are computed from others: a year's value, an offset's, or a pool's member.

They end the parameter vector, in stages. Each stage needs only what lies before it, and is a few
operations on whole arrays, in NumPy or JAX.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from types import ModuleType
from typing import NamedTuple

import numpy as np

from sca.forms.arrays import Numbers, special
from sca.inputs.parameters.parameter import Key, Parameter, Shift, TrendYear

MARGIN = 1e-7  # gives a logit to a value that lies on an end of its trend's range


class Shifts(NamedTuple):
    """By parameter of the stage. A position of -1 stands for the value 1."""

    base: Numbers
    terms: Numbers  # parameter, term
    counted: Numbers  # parameter, term: 0 where a row is only padded
    scale: Numbers | None
    decay: Numbers | None
    multiplies: Numbers
    powers: Numbers | None
    between: Numbers | None  # lower and upper; 0 and infinity where a rule has none

    @property
    def sources(self) -> Numbers:
        return self.base

    def compute(self, values: Numbers, xp: ModuleType) -> Numbers:
        def or_one(at: Numbers) -> Numbers:
            return xp.where(at >= 0, values[..., at], 1.0)

        terms = values[..., self.terms] * self.counted
        if self.decay is not None:
            later = np.arange(self.terms.shape[-1]) > 0
            terms = terms * xp.cumprod(xp.where(later, or_one(self.decay)[..., None], 1.0), axis=-1)
        shift = terms.sum(-1) if self.scale is None else terms.sum(-1) * or_one(self.scale)
        base, factor = values[..., self.base], xp.exp(xp.where(self.multiplies, shift, 0.0))
        product = base * factor
        if self.between is not None:
            lower, upper = self.between.T
            crowding = (base - lower) * (1 / (upper - lower)) * (factor - 1)
            product = xp.minimum(lower + (base - lower) * factor / (1 + crowding), upper)
        found = xp.where(self.multiplies, product, base + shift)
        if self.powers is None:
            return found
        return xp.where(self.powers, xp.where(self.powers, base, 1.0) ** factor, found)


class Trends(NamedTuple):
    """By parameter of the stage."""

    inputs: Numbers  # the positions of the base, the end, the middle year and the width
    years: Numbers  # the first, its own and the last
    between: Numbers  # lower and upper; in the log where the trend is
    of_log: Numbers
    as_shares: Numbers
    as_logits: Numbers

    @property
    def sources(self) -> Numbers:
        return self.inputs

    def compute(self, values: Numbers, xp: ModuleType) -> Numbers:
        def log_where(logged: Numbers, x: Numbers) -> Numbers:
            return xp.where(logged, xp.log(xp.where(logged, x, 1.0)), x)

        base, end, middle, width = (values[..., self.inputs[:, i]] for i in range(4))
        (first, year, last), (lower, upper) = self.years.T, self.between.T
        functions, base = special(xp), log_where(self.of_log, base)

        inside = xp.where(self.as_logits, base, (lower + upper) / 2)
        logit = xp.log((inside - lower + MARGIN) / (upper - inside + MARGIN))
        end_share = xp.where(self.as_logits, functions.expit(logit + 2 * end), end)
        year_share = xp.where(self.as_logits, functions.expit(math.log(2) + 2 * middle), middle)
        by_share = self.as_shares | self.as_logits
        end = log_where(self.of_log & ~by_share, end)
        end = xp.where(by_share, lower + (upper - lower) * end_share, end)
        middle = xp.where(by_share, first + (last - first) * year_share, middle)

        # Mirrored where the middle comes early, as the normal's upper tail has few digits.
        width = xp.where(2 * middle < first + last, -width, width)
        at_first, now, at_last = (functions.ndtr((y - middle) / width) for y in (first, year, last))
        found = base + (end - base) * (now - at_first) / (at_last - at_first)
        return xp.where(self.of_log, xp.exp(xp.where(self.of_log, found, 0.0)), found)


class Computation(NamedTuple):
    stages: tuple[Shifts | Trends, ...]
    lower: Numbers  # by computed parameter
    upper: Numbers


def in_stages(computed: Sequence[Parameter]) -> list[list[Parameter]]:
    """Each parameter must come after those that it needs."""
    depths: dict[Key, int] = {}
    for parameter in computed:
        assert parameter.rule is not None
        depths[parameter.key] = 1 + max(depths.get(key, 0) for key in parameter.rule.inputs)

    def stage(parameter: Parameter) -> tuple[int, bool]:
        return depths[parameter.key], isinstance(parameter.rule, TrendYear)

    return [list(group) for _, group in groupby(sorted(computed, key=stage), key=stage)]


def build_computation(parameters: Sequence[Parameter]) -> Computation | None:
    """None where nothing is computed."""
    computed = [parameter for parameter in parameters if parameter.computed]
    if not computed:
        return None
    index = {parameter.key: i for i, parameter in enumerate(parameters)}
    stages: list[Shifts | Trends] = []
    for stage in in_stages(computed):
        shifts = [p.rule for p in stage if isinstance(p.rule, Shift)]
        trends = [p.rule for p in stage if isinstance(p.rule, TrendYear)]
        stages.append(_shifts(shifts, index) if shifts else _trends(trends, index))
    lower, upper = np.array([(p.lower, p.upper) for p in computed]).T
    return Computation(tuple(stages), lower, upper)


def _shifts(rules: Sequence[Shift], index: Mapping[Key, int]) -> Shifts:
    def optional(keys: list[Key | None]) -> np.ndarray | None:
        return np.array([index[key] if key else -1 for key in keys]) if any(keys) else None

    terms = np.full((len(rules), max(len(rule.terms) for rule in rules)), -1)
    for row, rule in zip(terms, rules, strict=True):
        row[: len(rule.terms)] = [index[key] for key in rule.terms]
    operations = np.array([rule.operation for rule in rules])
    between = np.array([rule.between or (0.0, math.inf) for rule in rules])
    return Shifts(
        base=np.array([index[rule.base] for rule in rules]),
        terms=np.where(terms >= 0, terms, terms[:, :1]),
        counted=(terms >= 0).astype(float),
        scale=optional([rule.scale for rule in rules]),
        decay=optional([rule.decay for rule in rules]),
        multiplies=operations != "add",
        powers=operations == "power" if "power" in operations else None,
        between=between if any(rule.between for rule in rules) else None,
    )


def _trends(rules: Sequence[TrendYear], index: Mapping[Key, int]) -> Trends:
    return Trends(
        inputs=np.array([[index[key] for key in rule.inputs] for rule in rules]),
        years=np.array([rule.years for rule in rules], float),
        between=np.array([rule.between for rule in rules], float),
        of_log=np.array([rule.of_log for rule in rules]),
        as_shares=np.array([rule.stated_as == "shares" for rule in rules]),
        as_logits=np.array([rule.stated_as == "logits" for rule in rules]),
    )


def complete(
    computation: Computation | None, values: Numbers, xp: ModuleType = np, checked: bool = True
) -> Numbers:
    """Whole vectors, with the computed parameters worked out anew.

    If `checked`, one that is impossible, as a negative M is, is NaN. A search then backs away.
    """
    if computation is None:
        return values
    given = values[..., : -len(computation.lower)]
    with np.errstate(all="ignore"):
        values = given
        for stage in computation.stages:
            values = xp.concatenate([values, stage.compute(values, xp)], axis=-1)
        if not checked:
            return values
        found = values[..., given.shape[-1] :]
        possible = (found >= computation.lower) & (found <= computation.upper)
        return xp.concatenate([given, found * xp.where(possible, 1.0, np.nan)], axis=-1)


def start_values(parameters: Sequence[Parameter]) -> np.ndarray:
    """Each parameter's start, as itself and not as its excess over another."""
    starts = {parameter.key: parameter.start for parameter in parameters}
    return np.array([p.start + (starts[p.above] if p.above else 0) for p in parameters])


def replaced_throughout(parameters: Sequence[Parameter], by_year: Mapping[Key, Key]) -> list[Key]:
    used = {*by_year.values(), *(key for p in parameters if p.rule for key in p.rule.inputs)}
    unused = {key._replace(year=None) for key in by_year} - used
    return [p.key for p in parameters if p.key in unused and not p.computed]


def with_computed(
    given: Sequence[Parameter], computed: Sequence[Parameter]
) -> tuple[Parameter, ...]:
    """The whole vector, in which each computed parameter starts where the others put it."""
    whole = [*given, *(parameter for stage in in_stages(computed) for parameter in stage)]
    starts = complete(build_computation(whole), start_values(whole), checked=False)
    return tuple(
        replace(p, start=float(start)) if p.computed else p
        for p, start in zip(whole, starts, strict=True)
    )
