"""The types of the equations' arrays. Each names its axes, and the tests hold every call to them.

`Float[Array, "*year #sex age"]` has a year axis or none, a sex axis that may have size 1, and ages.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

import jax
import numpy as np
from jaxtyping import Bool, Float, Int, Real

# For code outside the equations, whose arrays have no stated axes.
AnyArray: TypeAlias = Any

if TYPE_CHECKING:
    # mypy cannot tell NumPy's arrays, which go in and come out, from JAX's, which are used inside.
    Array: TypeAlias = Any
    ArrayLike: TypeAlias = Any
else:
    Array, ArrayLike = jax.Array | np.ndarray, jax.typing.ArrayLike

Scalar = Real[ArrayLike, ""]
Flag = Bool[ArrayLike, ""]
Index = Int[ArrayLike, ""]
Each = Real[ArrayLike, "*#each"]  # any axes, for an equation that holds element by element
EachFlag = Bool[ArrayLike, "*#each"]

Values = Float[Array, " parameter"]
ByYear = Real[ArrayLike, "*year"]
ByAge = Float[Array, "*year age"]
BySpawner = Float[Array, "*year spawner"]  # the spawning sex by age, its groups end to end
BySex = Float[Array, "*year #sex 1"]
BySexAge = Float[Array, "*year sex age"]
# F in a year, or in each of its seasons for a stock that has them.
SeasonalF = Float[Array, "... #sex #age"]
Recruits = Real[ArrayLike, "..."]  # with a last axis of area, where each has its own curve
ByFishery = Real[Array, "*year fishery"]
Shares = Float[Array, "*#year #sex #age timing length"]  # of each age's fish, in each length bin
Selectivity = Float[Array, "year fleet #sex #age #length"]
FisheryCurves = Float[Array, "*year fishery #sex #age #length"]
# F by cause of death. A cause is a fishery, or in a projection a fishery's landings or releases.
Fishing = Float[Array, "*year #cause #sex #age #length"]
