"""Importing this holds every call in `sca.dynamics` to the axes that its annotations name.

The checks run while JAX traces a function, and never in a compiled program or outside the tests.
"""

import operator
from functools import cache, reduce
from types import UnionType
from typing import Union, get_args, get_origin

import jax  # noqa: F401  (if first imported under the hook, its bytecode is compiled anew)
from beartype import beartype
from jaxtyping import install_import_hook

# A design has too many arrays to check at every call, so `test_shapes.py` checks it once.
LEFT_WHOLE = ("Design", "Biology")


@cache
def field_by_field(hint, left_whole=LEFT_WHOLE):
    """beartype looks inside a `tuple[A, B]`, but not inside a named tuple."""
    if get_origin(hint) in (Union, UnionType):
        return reduce(operator.or_, [field_by_field(part, left_whole) for part in get_args(hint)])
    if get_origin(hint) is tuple and ... not in get_args(hint):
        fields = get_args(hint)
    elif hasattr(hint, "_fields") and hint.__name__ not in left_whole:
        fields = hint.__annotations__.values()
    else:
        return hint
    return tuple[tuple(field_by_field(field, left_whole) for field in fields)]


def checked(function):
    hints = function.__annotations__
    function.__annotations__ = {name: field_by_field(hint) for name, hint in hints.items()}
    return beartype(function)


install_import_hook("sca.dynamics", "array_shapes.checked")
