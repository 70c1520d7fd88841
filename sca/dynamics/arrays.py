"""The type of the arrays that the equations take: NumPy's on the way in, and JAX's inside."""

from typing import Any, TypeAlias

import jax
import numpy as np

Array: TypeAlias = jax.Array | np.ndarray

# For code outside the equations, whose arrays have no stated axes.
AnyArray: TypeAlias = Any
