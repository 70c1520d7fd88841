"""Faults in the parts of a split fleet, told by the keys that the user wrote."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from sca.errors import InputError
from sca.inputs.places.place import SECTIONS, Raw, fleets_of, parts_of


@contextmanager
def in_the_users_names(written: Raw, split: Raw) -> Iterator[None]:
    """Each part has a copy of the fleet's keys, and so of any fault in them. It is told once."""
    wholes = {x: whole for whole, own in parts_of(split).items() for x in own}
    wholes = {part: whole for part, whole in wholes.items() if part not in fleets_of(written)}
    try:
        yield
    except InputError as error:
        if not wholes:
            raise
        tables = "|".join((*SECTIONS, r"random_effects\.\w+"))
        key = re.compile(rf"\b({tables})\.({'|'.join(map(re.escape, wholes))})(?![\w-])")
        told = (key.sub(lambda x: f"{x[1]}.{wholes[x[2]]}", own) for own in error.problems)
        raise InputError(dict.fromkeys(told)) from None
