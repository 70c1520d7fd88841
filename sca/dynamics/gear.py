"""What the equations are given of the fleets' curves."""

from typing import NamedTuple

from jaxtyping import Float, Int

from sca.dynamics.arrays import Array, Selectivity


class CurveKind(NamedTuple):
    form: str
    over_length: bool
    scaled: str | None = None  # to 1 at a "size", or at its "maximum"


class Curves(NamedTuple):
    """The estimated curves of one kind. One that changes is a curve for each year, or sex."""

    use: Int[Array, "year fleet #sex"]  # the curve that holds there, or -1
    sizes: Float[Array, "curve size"]  # the lengths or ages at which it is read
    full_at: Float[Array, "curve 1"]
    inverse_bound: Float[Array, "curve _parameter"] | None  # 1 / the most that one deviates to


class Gears(NamedTuple):
    """What the fleets' curves have beside their parameters."""

    fixed_selectivity: Selectivity  # 0 where a curve is estimated
    ages_seen: Float[Array, "#year fleet 1 age 1"] | None  # 0 at an age that is not taken
    release_mortality: Float[Array, " discards"]
