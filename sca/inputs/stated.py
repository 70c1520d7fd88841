"""The priors and fixed values that a model file states, laid over the defaults."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from sca.errors import Problems, suggest
from sca.inputs.defaults import LEAST_STEEPNESS
from sca.inputs.distributions import Beta, Distribution, Gamma, LogNormal, Normal, Uniform
from sca.inputs.parameters import Key, Parameter, held_still, steps_to
from sca.inputs.settings import Settings


def select(selector: str, keys: Sequence[Key]) -> list[int]:
    """Positions matching `name` or `name[sex, year, age]`, with any of the three."""
    if whole := [i for i, key in enumerate(keys) if key.name == selector]:
        return whole
    if not (parts := re.fullmatch(r"(.*)\[([^\[\]]*)\]", selector.strip(), re.DOTALL)):
        return []
    wanted = {part.strip().lower() for part in parts[2].split(",")}
    return [
        i
        for i, key in enumerate(keys)
        if key.name == parts[1].strip() and wanted <= {str(p) for p in key[1:] if p is not None}
    ]


def no_such_parameter(selector: str, keys: Sequence[Key]) -> str:
    name = selector.partition("[")[0].strip()
    if own := [key for key in keys if key.name == name]:
        return f"no such parameter. '{name}' runs from {own[0]} to {own[-1]}."
    if name == "natural_mortality":
        return "M is not estimated. Write natural_mortality = { value = ..., estimate = true }."
    return f"no such parameter. {suggest(name, (key.name for key in keys))}"


def _with_prior(parameter: Parameter, prior: Distribution, group: str) -> Parameter | None:
    """None if the prior leaves the parameter no room."""
    lower, upper, start = parameter.lower, parameter.upper, parameter.start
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
    if not lower < start < upper:
        start = (lower + upper) / 2 if upper < float("inf") else lower + parameter.unit
    return replace(
        parameter, prior=prior, lower=lower, upper=upper, start=start, group=group, stated=True
    )


def on_its_own(parameter: Parameter, others: Sequence[Parameter]) -> Parameter:
    """What the model file states is of a parameter itself, never of its excess over another."""
    if parameter.above is None:
        return parameter
    base = next(p for p in others if p.key == parameter.above)
    return replace(parameter, start=base.start + parameter.start, lower=base.lower, above=None)


def apply_stated(
    defaults: Sequence[Parameter], settings: Settings, problems: Problems, file: str
) -> tuple[Parameter, ...]:
    parameters, keys = list(defaults), [p.key for p in defaults]
    defaults = [on_its_own(p, defaults) for p in defaults]

    def matches(table: str, stated: dict) -> list[tuple[str, str, list[int]]]:
        found = [(f"{file}, key '{table}.{name}'", name, select(name, keys)) for name in stated]
        for place, name, positions in found:
            if not positions:
                problems.error(place, no_such_parameter(name, keys))
        return sorted(found, key=lambda match: -len(match[2]))  # the narrowest has the last word

    for place, name, positions in matches("priors", settings.priors):
        # Only the first named year of a walk takes the prior; the steps govern the rest.
        first = min((keys[i].year or 0 for i in positions), default=0)
        for i in positions:
            if defaults[i].walk_sd and keys[i].year != first:
                continue
            if changed := _with_prior(defaults[i], settings.priors[name], f"stated {name}"):
                parameters[i] = changed
            else:
                problems.error(
                    place,
                    f"the prior lies outside the range of {keys[i].name}, "
                    f"{defaults[i].lower:g} to {defaults[i].upper:g}. Move it inside.",
                )

    for place, name, positions in matches("fixed", settings.fixed):
        value = settings.fixed[name]
        for i in positions:
            if reason := out_of_range(defaults[i], value):
                problems.error(place, reason)
            parameters[i] = replace(defaults[i], start=value, prior=None, fixed=True)
    for before, after in pairwise(parameters):
        zeros = [p.key for p in (before, after) if p.fixed and p.start == 0]
        if zeros and steps_to(before, after) and not held_still(before, after):
            problems.error(
                f"{file}, key 'fixed'",
                f"a walk in the log cannot step to or from {zeros[0]} = 0. Fix that age in every "
                "year, or choose a positive value.",
            )
    return tuple(parameters)


def out_of_range(parameter: Parameter, value: float) -> str | None:
    """Why a parameter cannot take a value. Selectivity at age may lie on its bounds."""
    name = parameter.key.name
    if name == "steepness":
        most = f" and at most {parameter.upper:g}" if parameter.upper < math.inf else ""
        sound = LEAST_STEEPNESS < value <= parameter.upper
        return None if sound else f"{value:g} is not above {LEAST_STEEPNESS}{most}, as it must be."
    if name.endswith(".selectivity") and not (parameter.walk_sd and value > 0):
        return None if 0 <= value <= 1 else f"{value:g} is not from 0 to 1, as {name} must be."
    signed = name == "covariate_effect" or name.endswith((".l50", ".l50_down"))
    if value > 0 or (signed and not parameter.walk_sd):
        return None
    return f"{value:g} is not positive, as {name} must be."
