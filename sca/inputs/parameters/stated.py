"""The priors and fixed values that a model file states, laid over the defaults."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

from sca.errors import Problems
from sca.forms.distributions import Beta, Distribution, Gamma, LogNormal, Normal, Uniform
from sca.forms.recruitment import LEAST_STEEPNESS
from sca.inputs.parameters.parameter import Parameter, held_still, steps_to
from sca.inputs.parameters.selectors import no_such_parameter, select
from sca.inputs.settings import Settings

# In typical steps of a parameter that may be negative. Its value is reckoned from a bound, so one
# at 1e9 would leave it too few digits. Brought in to here, the bound still never binds.
FARTHEST_BOUND = 1e5


class Statement(NamedTuple):
    place: str
    selector: str
    positions: list[int]


def apply_stated(
    defaults: Sequence[Parameter], settings: Settings, problems: Problems, file: str
) -> tuple[Parameter, ...]:
    parameters = list(defaults)
    defaults = [on_its_own(parameter, defaults) for parameter in defaults]
    priors = _statements("priors", settings.priors, defaults, problems, file)
    fixed = _statements("fixed", settings.fixed, defaults, problems, file)

    for place, selector, positions in priors:
        # Only the first named year of a walk takes the prior; the steps govern the rest.
        first_year = min(defaults[i].key.year or 0 for i in positions)
        for i in positions:
            default = defaults[i]
            if default.walk_sd and default.key.year != first_year:
                continue
            changed = _with_prior(default, settings.priors[selector], f"stated {selector}")
            if changed is None:
                problems.error(
                    place,
                    f"the prior lies outside the range of {default.key.name}, "
                    f"{default.lower:g} to {default.upper:g}. Move it inside.",
                )
            else:
                parameters[i] = changed

    for place, selector, positions in fixed:
        value = settings.fixed[selector]
        for i in positions:
            if reason := out_of_range(defaults[i], value):
                problems.error(place, reason)
            parameters[i] = replace(defaults[i], start=value, prior=None, fixed=True)

    groups = {parameter.group for parameter in parameters}
    for place, selector, _ in priors:
        if f"stated {selector}" not in groups:
            problems.notice(place, "has no effect, as [fixed] or a narrower prior takes its place.")
    _check_walks_from_zero(parameters, problems, file)
    return tuple(parameters)


def _statements(
    table: str,
    selectors: Iterable[str],
    parameters: Sequence[Parameter],
    problems: Problems,
    file: str,
) -> list[Statement]:
    """The entries of `[priors]` or `[fixed]`, widest first: the narrowest has the last word."""
    keys, found = [parameter.key for parameter in parameters], []
    for selector in selectors:
        place, positions = f"{file}, key '{table}.{selector}'", select(selector, keys)
        if positions:
            found.append(Statement(place, selector, positions))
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
    lower, upper = parameter.lower, parameter.upper
    if isinstance(prior, Uniform):
        lower, upper = max(lower, prior.lower), min(upper, prior.upper)
    elif isinstance(prior, Beta):
        lower, upper = max(lower, 0.0), min(upper, 1.0)
    elif isinstance(prior, LogNormal | Gamma):
        lower = max(lower, 0.0)
    elif isinstance(prior, Normal) and not lower - 5 * prior.sd < prior.mean < upper + 5 * prior.sd:
        return None
    if lower >= upper:
        return None

    start = _start_within(parameter, lower, upper)
    if parameter.lower == -math.inf and isinstance(prior, Uniform):
        reach = FARTHEST_BOUND * parameter.unit
        lower, upper = max(lower, start - reach), min(upper, start + reach)
    return replace(
        parameter,
        prior=prior,
        lower=lower,
        upper=upper,
        start=start,
        group=group,
        stated=True,
        governed=parameter.prior is None,
    )


def _start_within(parameter: Parameter, lower: float, upper: float) -> float:
    """The default start if the bounds allow it; else their middle, unless that is far away."""
    if lower < parameter.start < upper:
        return parameter.start
    if upper == math.inf:
        return lower + parameter.unit
    nearest = lower if parameter.start <= lower else upper
    reach = 10 * max(abs(nearest), parameter.unit)
    return min(max((lower + upper) / 2, nearest - reach), nearest + reach)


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
    name = parameter.key.name
    if name == "steepness":
        most = f" and at most {parameter.upper:g}" if parameter.upper < math.inf else ""
        sound = LEAST_STEEPNESS < value <= parameter.upper
        return None if sound else f"{value:g} is not above {LEAST_STEEPNESS}{most}, as it must be."
    if name.endswith(".selectivity") and not (parameter.walk_sd and value > 0):
        return None if 0 <= value <= 1 else f"{value:g} is not from 0 to 1, as {name} must be."
    if parameter.of_spread and "correlation" in name.rpartition(".")[2]:
        least = parameter.lower
        sound = least < value < 1
        return None if sound else f"{value:g} is not between {least:.3g} and 1, as {name} must be."
    if parameter.upper < value and not parameter.stated:
        return f"{value:g} is above {parameter.upper:g}, the most that {name} can be."
    if value > 0 or parameter.signed:
        return None
    return f"{value:g} is not positive, as {name} must be."
