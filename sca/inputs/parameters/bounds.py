"""What `[bounds]` and `[starts]` do to one parameter."""

import math
from dataclasses import replace

from sca.forms.distributions import Distribution, Uniform, lognormal, normal
from sca.inputs.parameters.parameter import Parameter
from sca.inputs.settings.parameters import Bounds

# In typical steps of a parameter that may be negative. Its value is reckoned from a bound, so one
# at 1e9 would leave it too few digits. Brought in to here, the bound still never binds.
FARTHEST_BOUND = 1e5
INSIDE = 1e-3  # of a bound's size or of the range: how far from the bound a search starts


def start_within(parameter: Parameter, lower: float, upper: float) -> float:
    """The default start if the bounds allow it; else their middle, unless that is far away."""
    if lower < parameter.start < upper:
        return parameter.start
    if upper == math.inf:
        return lower + parameter.unit
    nearest = lower if parameter.start <= lower else upper
    reach = 10 * max(abs(nearest), parameter.unit)
    return min(max((lower + upper) / 2, nearest - reach), nearest + reach)


def narrowed(parameter: Parameter, lower: float, upper: float) -> Parameter | None:
    """None if that leaves it no room."""
    lower, upper = max(parameter.lower, lower), min(parameter.upper, upper)
    if lower >= upper:
        return None
    start = start_within(parameter, lower, upper)
    if parameter.lower == -math.inf and upper < math.inf:
        reach = FARTHEST_BOUND * parameter.unit
        lower, upper = max(lower, start - reach), min(upper, start + reach)
    return replace(parameter, lower=lower, upper=upper, start=start)


def with_bounds(parameter: Parameter, bounds: Bounds, keeps_prior: bool) -> Parameter | None:
    """A default prior is cut to the bounds, unless its middle lies outside them."""
    lower = -math.inf if bounds.lower is None else bounds.lower
    upper = math.inf if bounds.upper is None else bounds.upper
    found = narrowed(parameter, lower, upper)
    if found is None:
        return None
    prior = found.prior
    if prior and not found.stated and not (keeps_prior and lower < prior.middle < upper):
        prior = _vague(found)
    return replace(
        found,
        prior=prior,
        governed=found.governed or prior is None,
        soft=(lower, upper, bounds.soft) if bounds.soft else None,
    )


def _vague(parameter: Parameter) -> Distribution:
    """Flat between the bounds, in the log for a size. With one bound, it is about the start."""
    lower, upper, start = parameter.lower, parameter.upper, parameter.start
    if upper == math.inf or (parameter.signed and upper - lower >= FARTHEST_BOUND * parameter.unit):
        return normal(start, 10 * parameter.unit) if parameter.signed else lognormal(start, 2.0)
    if parameter.signed or lower == 0:
        return Uniform(dist="uniform", lower=lower, upper=upper)
    return Uniform(dist="uniform", lower=math.log(lower), upper=math.log(upper), of="log")


def just_inside(parameter: Parameter, value: float) -> float:
    """A start on a bound has no coordinate, and from very near one a search cannot get away."""
    lower, upper = parameter.lower, parameter.upper

    def margin(bound: float) -> float:
        size = max(abs(bound), 10 * parameter.unit) if parameter.signed else bound
        return INSIDE * min(upper - lower, size)

    if value <= lower == 0 and not parameter.signed:  # nothing else tells its size
        return INSIDE * parameter.start
    if lower > -math.inf:
        value = max(value, lower + margin(lower))
    return min(value, upper - margin(upper)) if upper < math.inf else value
