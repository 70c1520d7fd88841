"""`[tied]`: a parameter that takes another's value, and so leaves the vector."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sca.errors import Report
from sca.forms.distributions import normal
from sca.inputs.parameters.parameter import Key, Parameter
from sca.inputs.parameters.selectors import no_such_parameter, select
from sca.inputs.parameters.stated import on_its_own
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

# By the last word of its name. Only parameters of one kind can be tied. Any other word is a kind
# of its own.
KINDS = {
    "error_sd": "sd",
    "catchability_at_age": "catchability",
    **dict.fromkeys(SPREAD, "spread of length"),
}
_BY_PERIOD = ("natural_mortality", "catch_multiplier")


def _kind(settings: Settings, parameter: Parameter) -> tuple[object, ...]:
    owner, _, word = parameter.key.name.rpartition(".")
    if word == "catchability" and owner in settings.fisheries:
        return (word, "of effort")
    curves = (curve for fleet in settings.fleets for curve in settings.all_curves(fleet))
    own = next((curve.selectivity for curve in curves if curve.name == owner), None)
    if own and word in own.parameters and not own.absolute:  # in lengths or in ages
        return (word, settings.over_length(own) or own.mean_length is not None)
    return (KINDS.get(word, word),)


def unlike(settings: Settings, own: Parameter, leader: Parameter) -> bool:
    """Whether the leader's value could make no sense for the other."""
    beyond = leader.lower < own.lower or leader.upper > own.upper
    return beyond or _kind(settings, own) != _kind(settings, leader)


def why_not_shared(parameter: Parameter) -> str | None:
    word = parameter.key.name.rpartition(".")[2]
    if parameter.walk_sd:
        return "it takes a random walk"
    if parameter.key.year is not None and word not in _BY_PERIOD:
        return "it has a value for each year"
    if parameter.is_random or word == "initial_abundance":
        return "it is a random effect or a number of fish"
    return None


def in_pairs(settings: Settings, parameters: Sequence[Parameter]) -> Settings:
    """A line whose two names have the same sexes and ages becomes a line for each of those."""
    keys, tied = [parameter.key for parameter in parameters], dict[str, str]()
    for selector, leader in settings.tied.items():
        own, others = ({keys[i][1:]: keys[i] for i in select(x, keys)} for x in (selector, leader))
        pairs = [(own[within], others[within]) for within in own if within in others]
        alike = len({key.name.rpartition(".")[2] for pair in pairs for key in pair}) == 1
        if alike and 1 < len(pairs) == len(own) == len(others):
            tied = {str(key): str(other) for key, other in pairs} | tied  # a narrower line holds
        else:
            tied[selector] = leader
    return settings if tied == settings.tied else settings.model_copy(update={"tied": tied})


def find_ties(settings: Settings, parameters: Sequence[Parameter], error: Report) -> dict[Key, Key]:
    """Each tied parameter, with the one whose value it takes."""
    keys, ties = [parameter.key for parameter in parameters], {}

    def one(selector: str, place: str) -> Parameter | None:
        found = select(selector, keys)
        if not found:
            error(place, f"'{selector}': {no_such_parameter(selector, keys)}")
        elif reason := why_not_shared(parameters[found[0]]):
            error(place, f"'{selector}' cannot be tied, as {reason}. Remove this.")
        elif len(found) > 1:
            error(place, f"'{selector}' names several parameters. Name one, as {keys[found[0]]}.")
        else:
            return on_its_own(parameters[found[0]], parameters)
        return None

    for selector, leader in settings.tied.items():
        place = f"tied.{selector}"
        own, other = one(selector, place), one(leader, place)
        if own and other and unlike(settings, own, other):
            error(place, f"{own.key} and {other.key} are of different kinds. Remove this.")
        elif own and other and own.fixed:
            error(place, f"{own.key} is held at {own.start:g}. Put it on the right of the tie.")
        elif own and other:
            ties[own.key] = other.key
    for key, leader_key in ties.items():
        if leader_key in ties:
            error("tied", f"{key} follows {leader_key}, which is tied too. Name one that is free.")
    return ties


def standing_alone(parameter: Parameter, others: Sequence[Parameter]) -> Parameter:
    """A prior on the excess over another parameter would not suit a block or an offset."""
    if parameter.above is None:
        return parameter
    own = on_its_own(parameter, others)
    return replace(own, prior=normal(own.start, 2 * parameter.start), unit=parameter.start)


def without_tied(parameters: Sequence[Parameter], ties: Mapping[Key, Key]) -> list[Parameter]:
    """One that was estimated as its excess over a tied parameter is now estimated as itself."""
    free = (own for own in parameters if own.key not in ties)
    return [standing_alone(own, parameters) if own.above in ties else own for own in free]
