"""Checks on the parameters that are computed from others."""

from collections.abc import Mapping, Sequence

import numpy as np

from sca.errors import Problems
from sca.inputs.parameters.computed import replaced_throughout
from sca.inputs.parameters.parameter import Key, Parameter
from sca.inputs.parameters.pooled import members_of
from sca.inputs.settings import Settings


def impossible(parameters: Sequence[Parameter], values: np.ndarray) -> list[str]:
    """What is wrong with the first impossible value of each computed parameter."""
    faults: dict[str, str] = {}
    for own, value in zip(parameters, values, strict=True):
        if own.rule is None or own.key.name in faults:
            continue
        if not np.isfinite(value):
            fault = "cannot be computed"
        elif value > own.upper:
            fault = f"is {value:g}, above the most that it can be, {own.upper:g}"
        elif value < own.lower or (value == 0 and not (own.signed or own.may_be_zero)):
            fault = f"is {value:g}, and must be above {own.lower:g}"
        else:
            continue
        sources = ", ".join(dict.fromkeys(key.name for key in own.rule.inputs))
        faults[own.key.name] = f"{own.key} {fault}. It follows from {sources}."
    return list(faults.values())


def check_computed(
    parameters: Sequence[Parameter], by_year: Mapping[Key, Key], problems: Problems, file: str
) -> None:
    for reason in impossible(parameters, np.array([p.start for p in parameters])):
        problems.error(file, f"at the start, {reason} Change one in [starts] or [fixed].")
    replaced = replaced_throughout(parameters, by_year)
    for own in parameters:
        if own.key in replaced and not own.fixed:
            problems.notice(
                f"{file}, key 'changes'",
                f"blocks replace {own.key} in every year, so no data bear on it. Put it in "
                "[fixed], or leave out one block.",
            )


def check_pools(
    settings: Settings, parameters: Sequence[Parameter], problems: Problems, file: str
) -> None:
    """A pool of one is sound, as in a peel from before the others began, but is seldom meant."""
    for name in settings.pooled:
        means = members_of(parameters, name)
        if alone := [key for key, mean in means.items() if [*means.values()].count(mean) == 1]:
            problems.notice(
                f"{file}, key 'pooled.{name}'",
                f"{alone[0]} borrows from no other parameter, as each sex and age has its own "
                "mean. Add another like it, or remove it.",
            )
