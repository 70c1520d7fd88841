"""`[pooled]`: like parameters that are drawn about a common mean.

Each member is the mean, moved by the SD times a standard normal deviation of its own. A member
that the data say little of then leaves the sampler no narrow funnel as the SD shrinks.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean, geometric_mean

from sca.errors import Report
from sca.forms.distributions import Deviate, LogNormal, Normal
from sca.inputs.parameters.changes import Additions, held_at, part_of, typical_change
from sca.inputs.parameters.parameter import Key, Parameter, Shift, estimated_sd
from sca.inputs.parameters.selectors import no_such_parameter, select
from sca.inputs.parameters.tied import unlike, why_not_shared
from sca.inputs.settings import Settings

DEVIATION = "pool_deviation"


def add_pools(
    settings: Settings,
    known: Mapping[Key, Parameter],
    ties: Mapping[Key, Key],
    made: Additions,
    error: Report,
) -> set[Key]:
    """Returns the members, which are now computed."""
    pooled: set[Key] = set()
    for name, pool in settings.pooled.items():
        place, members = f"pooled.{name}", dict[Key, Parameter]()
        for selector in pool.parameters:
            found = _named(selector, list(known))
            if not found and _named(selector, list(ties)):
                error(place, f"'{selector}' is in [tied], and follows its leader. Remove one.")
            elif not found:
                error(place, f"'{selector}': {no_such_parameter(selector, list(known))}")
            members |= {key: known[key] for key in found}
        group = list(members.values())
        faults = (_fault(settings, own, group[0], pooled) for own in group)
        if fault := next(filter(None, faults), None):
            error(place, fault)
        elif group:
            _add_pool(name, pool.sd, group, made)
            pooled.update(members)
    return pooled


def _named(selector: str, keys: Sequence[Key]) -> list[Key]:
    """A name such as `steepness` stands for every area's, where the stock has none of its own."""
    if found := select(selector, keys):
        return [keys[i] for i in found]
    name = selector.partition("[")[0].strip()
    owned = [key for key in keys if key.name.endswith(f".{name}")]
    return [owned[i] for i in select(selector, [key._replace(name=name) for key in owned])]


def _fault(settings: Settings, own: Parameter, first: Parameter, pooled: set[Key]) -> str | None:
    if own.key in pooled:
        return f"{own.key} is in another pool too. Keep it in one."
    if reason := why_not_shared(own):
        return f"{own.key} cannot be pooled, as {reason}."
    if own.key.year is not None:
        return f"{own.key.name} has periods of its own. Give it blocks in [changes] instead."
    if own.of_spread:
        return f"{own.key} cannot be pooled, as it is an SD or the like. Use [tied]."
    if own.fixed:
        return f"{own.key} is held at {own.start:g}, and so cannot be pooled. Name the others."
    if unlike(settings, own, first) or unlike(settings, first, own):
        return f"{first.key} and {own.key} are of different kinds. Give each kind its own pool."
    return None


def _add_pool(name: str, stated_sd: float | None, group: list[Parameter], made: Additions) -> None:
    """Each sex and age has its own mean, and all have the one SD."""
    lower, upper = group[0].lower, group[0].upper
    sd = made.add(held_at(estimated_sd(Key(f"{name}.sd"), _usual_sd(group[0])), stated_sd))
    by_mean: dict[Key, list[Parameter]] = {}
    for own in group:
        by_mean.setdefault(own.key._replace(name=f"{name}.mean"), []).append(own)
    for mean, members in by_mean.items():
        made.add(_mean(mean, members))
        for own in members:
            standard = Parameter(part_of(own, DEVIATION), 0.0, Deviate(), -math.inf, signed=True)
            deviation = made.add(replace(standard, stated=True, process=f"pooled.{name}"))
            rule = Shift(mean, (deviation,), "add" if lower == -math.inf else "multiply", sd)
            if lower > -math.inf and (lower, upper) != (0, math.inf):
                rule = rule._replace(between=(lower, upper))
            made.compute(own, own.key, rule)


def _usual_sd(like: Parameter) -> float:
    """The median of the SD's default prior. Members differ less than their own priors allow."""
    if like.lower == -math.inf:
        return typical_change(like) / 4
    if isinstance(like.prior, LogNormal):
        return min(like.prior.sd / 2, 0.5)
    return 0.25 if like.upper == math.inf else 0.5


def _mean(key: Key, members: list[Parameter]) -> Parameter:
    """It has the members' default prior, about the middle of theirs."""
    first, priors = members[0], [own.prior for own in members]
    prior, starts = first.prior, [own.start for own in members]
    if isinstance(prior, LogNormal):
        median = geometric_mean(x.median for x in priors if isinstance(x, LogNormal))
        prior = prior.model_copy(update={"median": median})
    elif isinstance(prior, Normal):
        middle = fmean(x.mean for x in priors if isinstance(x, Normal))
        prior = prior.model_copy(update={"mean": middle})
    start = fmean(starts) if first.lower < 0 else geometric_mean(starts)
    return replace(first, key=key, start=start, prior=prior, group=key.name)


def members_of(parameters: Sequence[Parameter], pool: str) -> dict[Key, Key]:
    """Each member of a pool, with its mean."""
    return {
        own.key: own.rule.base
        for own in parameters
        if isinstance(own.rule, Shift) and own.rule.base.name == f"{pool}.mean"
    }
