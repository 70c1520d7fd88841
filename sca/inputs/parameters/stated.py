"""The priors, bounds, starts and fixed values that a model file states, laid over the defaults."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

from sca.errors import Problems
from sca.forms.distributions import Deviate, Distribution, Normal, is_of_log, normal
from sca.forms.recruitment import LEAST_STEEPNESS
from sca.inputs.parameters.bounds import just_inside, narrowed, with_bounds
from sca.inputs.parameters.parameter import Key, Parameter, held_still, steps_to
from sca.inputs.parameters.selectors import no_such_parameter, select
from sca.inputs.settings import Settings

STANDARD = "deviations are standard normal, and their SD sets their size."


class Statement(NamedTuple):
    place: str
    selector: str
    positions: list[int]


def apply_stated(
    defaults: Sequence[Parameter],
    settings: Settings,
    problems: Problems,
    file: str,
    elsewhere: Mapping[Key, str],
) -> tuple[Parameter, ...]:
    """`elsewhere` has the parameters that follow from others, each with what to name instead."""
    parameters = list(defaults)
    defaults = [on_its_own(parameter, defaults) for parameter in defaults]
    priors, bounds, starts, fixed = (
        _statements(table, getattr(settings, table), defaults, elsewhere, problems, file)
        for table in ("priors", "bounds", "starts", "fixed")
    )

    for place, selector, positions in priors:
        # Only the first named year of a walk takes the prior; the steps govern the rest.
        first_year = min(defaults[i].key.year or 0 for i in positions)
        for i in positions:
            default = defaults[i]
            if default.walk_sd and default.key.year != first_year:
                continue
            if default.fixed and default.of_spread:  # its value is stated in [changes]
                continue
            changed = _with_prior(default, settings.priors[selector], f"stated {selector}")
            if isinstance(default.prior, Deviate):
                problems.error(place, f"{STANDARD} Put the prior on {_sd_of(default)}.")
            elif changed is None:
                problems.error(place, f"the prior lies outside {_range(default)}. Move it inside.")
            else:
                parameters[i] = changed

    for i, (place, selector, _) in _last_word(bounds).items():
        own = defaults[i] if parameters[i].above else parameters[i]
        if own.fixed and not own.of_spread:  # bounds free it, as a prior does
            own = replace(own, prior=normal(own.start, 2 * own.unit), fixed=False)
        bounded = with_bounds(own, settings.bounds[selector], not parameters[i].above)
        if isinstance(own.prior, Deviate):
            problems.error(place, f"{STANDARD} Remove these bounds.")
        elif bounded is None:
            problems.error(place, f"the bounds lie outside {_range(own)}. Move them inside.")
        elif not own.fixed:
            parameters[i] = replace(bounded, own_range=(defaults[i].lower, defaults[i].upper))

    for place, selector, positions in fixed:
        value = settings.fixed[selector]
        for i in positions:
            if reason := out_of_range(defaults[i], value):
                problems.error(place, reason)
            parameters[i] = replace(defaults[i], start=value, prior=None, fixed=True)

    # Last, and in the vector's order, as a start may be an excess over an earlier parameter.
    for i, (place, selector, _) in sorted(_last_word(starts).items()):
        own, value = parameters[i], settings.starts[selector]
        if value != defaults[i].lower and (reason := out_of_range(defaults[i], value)):
            problems.error(place, reason)
        elif not own.fixed:
            value -= next(p.start for p in parameters if p.key == own.above) if own.above else 0
            own_range = own.own_range or (defaults[i].lower, defaults[i].upper)
            parameters[i] = replace(own, start=just_inside(own, value), own_range=own_range)

    groups = {parameter.group for parameter in parameters}
    for place, selector, _ in priors:
        if f"stated {selector}" not in groups:
            problems.notice(place, "has no effect, as [fixed] or a narrower prior takes its place.")
    _check_walks_from_zero(parameters, problems, file)
    return tuple(parameters)


def _sd_of(deviation: Parameter) -> str:
    kind, _, pool = deviation.process.partition(".")
    is_pooled = kind == "pooled" and deviation.key.year is None
    return f"{pool}.sd" if is_pooled else f"{deviation.key.name}_sd"


def _range(parameter: Parameter) -> str:
    return f"the range of {parameter.key.name}, {parameter.lower:g} to {parameter.upper:g}"


def _last_word(statements: Sequence[Statement]) -> dict[int, Statement]:
    return {i: statement for statement in statements for i in statement.positions}


def _statements(
    table: str,
    selectors: Iterable[str],
    parameters: Sequence[Parameter],
    elsewhere: Mapping[Key, str],
    problems: Problems,
    file: str,
) -> list[Statement]:
    """The entries of one table, widest first: the narrowest has the last word."""
    keys, found = [parameter.key for parameter in parameters], []
    for selector in selectors:
        place, positions = f"{file}, key '{table}.{selector}'", select(selector, keys)
        if positions:
            found.append(Statement(place, selector, positions))
        elif others := select(selector, list(elsewhere)):
            problems.error(place, list(elsewhere.values())[others[0]])
        else:
            problems.error(place, no_such_parameter(selector, keys))
    found.sort(key=lambda statement: -len(statement.positions))

    for wider, narrower in combinations(found, 2):
        covered, own = set(wider.positions), set(narrower.positions)
        if own & covered and not own < covered:
            problems.notice(
                narrower.place,
                f"this and '{wider.selector}' both name {keys[min(own & covered)]}, and neither "
                "lies within the other. This one holds there.",
            )
    return found


def _with_prior(parameter: Parameter, prior: Distribution, group: str) -> Parameter | None:
    """None if the prior leaves the parameter no room."""
    if isinstance(prior, Normal) and not is_of_log(prior):
        reach = 5 * prior.sd
        if not parameter.lower - reach < prior.mean < parameter.upper + reach:
            return None
    found = narrowed(parameter, *prior.support)
    if found is None:
        return None
    governed = parameter.prior is None and not parameter.fixed
    # A prior frees a parameter that is held by default.
    return replace(found, prior=prior, group=group, stated=True, governed=governed, fixed=False)


def on_its_own(parameter: Parameter, others: Sequence[Parameter]) -> Parameter:
    """What the model file states is of a parameter itself, never of its excess over another."""
    if parameter.above is None:
        return parameter
    base = next(other for other in others if other.key == parameter.above)
    # Not the other's own lower bound, which a prior stated for it alone may have raised.
    lower = 0.0 if base.walk_sd else -math.inf
    start = base.start + parameter.start
    return replace(parameter, start=start, lower=lower, above=None)


def _check_walks_from_zero(parameters: Sequence[Parameter], problems: Problems, file: str) -> None:
    for before, after in pairwise(parameters):
        zeros = [p.key for p in (before, after) if p.fixed and p.start == 0]
        if zeros and steps_to(before, after) and not held_still(before, after):
            problems.error(
                f"{file}, key 'fixed'",
                f"a walk in the log cannot step to or from {zeros[0]} = 0. Fix that age in every "
                "year, or choose a positive value.",
            )


def out_of_range(parameter: Parameter, value: float) -> str | None:
    """Why a parameter cannot take a value. Selectivity at age may lie on its bounds."""
    name, word = parameter.key.name, parameter.key.name.rpartition(".")[2]
    if parameter.own_range:  # a value may lie beyond [bounds], which only confine a search
        parameter = replace(parameter, lower=parameter.own_range[0], upper=parameter.own_range[1])
    if word == "steepness":
        most = f" and at most {parameter.upper:g}" if parameter.upper < math.inf else ""
        sound = LEAST_STEEPNESS < value <= parameter.upper
        return None if sound else f"{value:g} is not above {LEAST_STEEPNESS}{most}, as it must be."
    if name.endswith(".selectivity") and not (parameter.walk_sd and value > 0):
        return None if 0 <= value <= 1 else f"{value:g} is not from 0 to 1, as {name} must be."
    if parameter.of_spread and ("correlation" in word or word == "deviation_decay"):
        least = parameter.lower
        sound = least < value < 1
        return None if sound else f"{value:g} is not between {least:.3g} and 1, as {name} must be."
    if parameter.upper < value and not parameter.stated:
        return f"{value:g} is above {parameter.upper:g}, the most that {name} can be."
    if value > 0 or parameter.signed or (value == 0 and parameter.may_be_zero):
        return None
    if parameter.may_be_zero:
        return f"{value:g} is negative, which {name} cannot be."
    return f"{value:g} is not positive, as {name} must be."
