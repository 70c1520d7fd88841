"""What the equations are given of the fleets' curves."""

from typing import Any, NamedTuple

from jaxtyping import Bool, Float, Int

from sca.dynamics.arrays import Array, Selectivity


class CurveKind(NamedTuple):
    """Curves of one kind are computed together.

    Their parameters are those of the form, then those of the other sex, then the innovations.
    """

    form: str
    over_length: bool
    scaled: str | None = None  # to 1 at a "size", or at its "maximum"
    role: str = "selectivity"  # which covers retention; or "age_selectivity" or "mortality"
    n_form: int = 0
    sexes: str | None = None  # "offsets" or "line", if they differ
    n_innovations: int = 0


class Window(NamedTuple):
    inside: Bool[Array, "curve size"]
    outside: Float[Array, "curve 1"]  # the curve's value at the other sizes


class Sexes(NamedTuple):
    """What the parameters of the other sex do."""

    is_other: Bool[Array, "curve 1"]
    # Offsets: true for each parameter of the form that has one. A line: each point's weight.
    weights: Bool[Array, "curve _parameter"] | Float[Array, "curve size 3"]


class Surface(NamedTuple):
    """From the innovations to the log of the factor at each size."""

    over_years: Float[Array, "curve curve"]  # a curve's weight on the innovations that each holds
    over_sizes: Float[Array, "curve size _innovation"]


class Curves(NamedTuple):
    """The estimated curves of one kind. One that changes is a curve for each period, or sex."""

    use: Int[Array, "year fleet #sex"]  # the curve that holds there, or -1
    sizes: Float[Array, "curve size"]  # the lengths or ages at which it is read
    full_at: Float[Array, "curve 1"]
    inverse_bound: Float[Array, "curve _parameter"] | None  # 1 / the most that one deviates to
    # The rest are None unless a curve of the kind has them.
    constants: Any = None  # of a flexible form
    window: Window | None = None
    sexes: Sexes | None = None
    surface: Surface | None = None


class Gears(NamedTuple):
    """What the fleets' curves have beside their parameters. Each is 0 where one is estimated."""

    fixed_selectivity: Selectivity
    ages_seen: Float[Array, "#year fleet 1 age 1"] | None  # 0 at an age that is not taken
    release_mortality: Float[Array, "#year fleet #sex #age #length"]  # on the discards' rows
    fixed_by_age: Float[Array, "year fleet #sex age 1"] | None = None  # 1 with no second curve
    # 0 at the sizes that a fleet leaves out of a curve that it shares, by the curve's role.
    shared_parts: dict[str, Selectivity] | None = None
