"""Ages or years that share a value, written as people write them: `["1", "2", "3-6"]`."""

import re
from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

_RUN = re.compile(r"\s*(\d{1,5})\s*(?:-\s*(\d{1,5})\s*)?")


def members(group: str) -> list[int]:
    """The numbers of "3", "3-6" or "1, 4-6", in order."""
    found: set[int] = set()
    for part in group.split(","):
        run = _RUN.fullmatch(part)
        if run is None or int(run[1]) > int(run[2] or run[1]):
            raise ValueError('write one number, a range such as "3-6", or several as "1, 4-6"')
        found.update(range(int(run[1]), int(run[2] or run[1]) + 1))
    return sorted(found)


def _readable(group: str) -> str:
    members(group)
    return group


Group = Annotated[
    str,
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    AfterValidator(_readable),
]
Groups = Annotated[list[Group], Field(min_length=1)]


def first_of_group(groups: Sequence[str], ages: Sequence[int]) -> dict[int, int]:
    """For each age, the youngest of its group, which names their parameter.

    An age that is in no group stands alone.
    """
    first = {age: age for age in ages}
    for group in groups:
        inside = [age for age in members(group) if age in first]
        first |= dict.fromkeys(inside, min(inside, default=0))
    return first


def shared_by(groups: Sequence[str] | None, ages: Sequence[int]) -> dict[int, int | None]:
    """As `first_of_group`, but with no groups all the ages share one parameter that has no age."""
    if groups is None:
        return dict.fromkeys(ages)
    return dict(first_of_group(groups, ages))
