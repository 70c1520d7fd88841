"""A user's own procedure: a Python function, in a form that can go to any worker."""

import hashlib
import inspect
import runpy
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from sca.errors import InputError, suggest


class Function(NamedTuple):
    name: str
    pickled: bytes
    digest: str  # of its code, so that an edited function is run anew

    def fresh(self) -> Callable:
        """A copy that remembers nothing of other replicates."""
        return cloudpickle.loads(self.pickled)


def read_function(given: Any, home: Path) -> Function:
    """From a function, or from text such as "rules.py:steady". Errors do not name the key."""
    if isinstance(given, str):
        function, source = _from_file(given, home)
    elif callable(given):
        function, source = given, _module_source(given)
    else:
        raise InputError(f'is {given!r:.60}. Give a function, or name one as in "rules.py:steady".')
    try:
        inspect.signature(function).bind(None)
        pickled = cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(
            f"must take one argument, the data, and be fit to send to a worker ({error})."
        ) from None
    name = getattr(function, "__name__", type(function).__name__)
    # The pickle of a function from a file holds that file's path, which is no part of its code.
    content = name.encode() + source + (b"" if isinstance(given, str) else pickled)
    return Function(name, pickled, hashlib.sha256(content).hexdigest())


def _from_file(given: str, home: Path) -> tuple[Callable, bytes]:
    file, _, name = given.rpartition(":")
    path = home / file
    if not file.endswith(".py") or not path.is_file():
        raise InputError(
            f'is {given!r}. Name a Python file and a function, as in "rules.py:steady".'
        )
    try:
        contents = runpy.run_path(str(path))
    except Exception as error:
        raise InputError(f"{path} failed: {type(error).__name__}: {error}. Mend it.") from None
    functions = {key: value for key, value in contents.items() if callable(value)}
    if name not in functions:
        raise InputError(f"{path} has no function '{name}'. {suggest(name, functions)}")
    return functions[name], path.read_bytes()


def _module_source(function: Callable) -> bytes:
    """A function that can be imported is pickled by its name alone."""
    name = getattr(function, "__module__", "__main__")
    with suppress(OSError, TypeError, KeyError):
        if name != "__main__":
            return inspect.getsource(sys.modules[name]).encode()
    return b""
