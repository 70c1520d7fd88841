"""The names by which a model file picks parameters: `linf`, `linf[male]`, `selectivity[age 2]`."""

import re
from collections.abc import Sequence
from itertools import permutations

from sca.errors import suggest
from sca.inputs.parameters.parameter import Key

BRACKETS = re.compile(r"(.*)\[([^\[\]]*)\]", re.DOTALL)
LABELLED = re.compile(r"(year|age)[\s=:]*(\d+)")


def readings(selector: str, keys: Sequence[Key]) -> dict[str, list[int]]:
    """Each way to read a selector that finds parameters, spelt out, with their positions.

    There is more than one only where a bare number is both a year and an age of the parameter.
    """
    whole = [i for i, key in enumerate(keys) if key.name == selector]
    if whole:
        return {selector: whole}
    parts = BRACKETS.fullmatch(selector.strip())
    if parts is None:
        return {}

    name, numbers = parts[1].strip(), []
    stated: dict[str, str | int] = {}
    for part in parts[2].lower().split(","):
        part = part.strip()
        labelled = LABELLED.fullmatch(part)
        if part.isdecimal():
            numbers.append(int(part))
            continue
        axis, value = (labelled[1], int(labelled[2])) if labelled else ("sex", part)
        if stated.setdefault(axis, value) != value:
            return {}

    found = {}
    open_axes = [axis for axis in ("year", "age") if axis not in stated]
    for axes in permutations(open_axes, len(numbers)):
        wanted = stated | dict(zip(axes, numbers, strict=True))
        positions = [i for i, key in enumerate(keys) if key.name == name and _has(key, wanted)]
        if positions:
            found[_spelt_out(name, wanted)] = positions
    return found


def _has(key: Key, wanted: dict[str, str | int]) -> bool:
    return all(getattr(key, axis) == value for axis, value in wanted.items())


def _spelt_out(name: str, wanted: dict[str, str | int]) -> str:
    parts = [str(wanted["sex"])] if "sex" in wanted else []
    parts += [f"{axis} {wanted[axis]}" for axis in ("year", "age") if axis in wanted]
    return f"{name}[{','.join(parts)}]"


def select(selector: str, keys: Sequence[Key]) -> list[int]:
    """The positions that a selector names: none, unless it can be read in exactly one way."""
    found = list(readings(selector, keys).values())
    return found[0] if len(found) == 1 else []


def no_such_parameter(selector: str, keys: Sequence[Key]) -> str:
    """Why `select` found nothing, and what to write instead."""
    choices = [f'"{reading}"' for reading in readings(selector, keys)]
    if len(choices) > 1:
        return f"a number here could be a year or an age. Write {' or '.join(choices)}."
    name = selector.partition("[")[0].strip()
    own = [key for key in keys if key.name == name]
    if own:
        return f"no such parameter. '{name}' runs from {own[0]} to {own[-1]}."
    if name == "natural_mortality":
        return "M is not estimated. Write natural_mortality = { value = ..., estimate = true }."
    return f"no such parameter. {suggest(name, (key.name for key in keys))}"
