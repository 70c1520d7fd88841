"""A figure that fails is left out with a warning, and costs nothing else."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def optional(what: str, tell: Callable[[str], object] | None = None) -> Iterator[None]:
    """`tell` puts the warning where the reader would have found the figure."""
    try:
        yield
    except Exception as error:
        sentence = f"{what} is left out, because it failed ({type(error).__name__}: {error})."
        warnings.warn(sentence, stacklevel=3)
        if tell:
            tell(sentence)
