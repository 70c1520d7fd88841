"""What a form needs to compute with either NumPy or JAX."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    import jax

    Numbers: TypeAlias = np.ndarray | jax.Array
else:
    Numbers = Any  # stated axes are then checked on either kind, without loading JAX

# Keeps 0 / 0 and log 0 out of values and gradients; far below any share that matters.
TINY = 1e-100


def special(xp: ModuleType) -> ModuleType:
    """The special functions, such as `gammaln`, that go with an array module."""
    return import_module("scipy.special" if xp is np else "jax.scipy.special")
