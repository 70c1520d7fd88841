"""`[tied]`: a parameter that takes another's value, and so leaves the vector."""

from collections.abc import Sequence

from sca.errors import Report
from sca.inputs.parameters.parameter import Key, Parameter
from sca.inputs.parameters.selectors import no_such_parameter, select
from sca.inputs.settings import Settings

GROWTH = (
    "young_length",
    "old_length",
    "k",
    "growth_rate",
    "cessation_rate",
    "recruit_length",
    "linf",
)
SPREAD = ("young_cv", "old_cv", "young_sd", "old_sd")  # of length at age

# By the last word of its name. Only parameters of one kind can be tied.
KINDS = {
    "sd": "SD",
    "error_sd": "SD",
    "error_scale": "scale",
    "variance_power": "variance power",
    "error_correlation": "correlation of errors",
    "catchability": "catchability",
    "catchability_at_age": "catchability",
    "catchability_power": "power",
    "catch_multiplier": "catch multiplier",
    "extra_sd": "extra SD",
    "natural_mortality": "M",
    **{name: name for name in GROWTH},
    **dict.fromkeys(SPREAD, "spread of length"),
}


def _kind(settings: Settings, parameter: Parameter) -> str | None:
    owner, _, word = parameter.key.name.rpartition(".")
    if parameter.walk_sd or (word == "catchability" and owner not in settings.surveys):
        return None
    return KINDS.get(word)


def find_ties(settings: Settings, parameters: Sequence[Parameter], error: Report) -> dict[Key, Key]:
    """Each tied parameter, with the one whose value it takes."""
    keys, ties = [parameter.key for parameter in parameters], {}

    def one(selector: str, place: str) -> Parameter | None:
        found = select(selector, keys)
        if not found:
            error(place, f"'{selector}': {no_such_parameter(selector, keys)}")
        elif len(found) > 1:
            error(place, f"'{selector}' names several parameters. Name one, as {keys[found[0]]}.")
        elif _kind(settings, parameters[found[0]]) is None:
            error(place, f"'{selector}' cannot be tied. These can: {', '.join(KINDS)}.")
        else:
            return parameters[found[0]]
        return None

    for selector, leader in settings.tied.items():
        place = f"tied.{selector}"
        own, other = one(selector, place), one(leader, place)
        if own and other and _kind(settings, own) != _kind(settings, other):
            error(place, f"{own.key} and {other.key} are of different kinds. Remove this.")
        elif own and other:
            ties[own.key] = other.key
    for key, leader_key in ties.items():
        if leader_key in ties:
            error("tied", f"{key} follows {leader_key}, which is tied too. Name one that is free.")
    return ties
