"""The state of the stock, and the rates that drive it."""

from typing import NamedTuple

from jaxtyping import Float

from sca.dynamics.arrays import Array, ByFishery, BySex, ByYear, Fishing
from sca.forms.growth import GrowthCurve


class State(NamedTuple):
    """The ages after the first at the start of a year, before recruits join them."""

    numbers: Float[Array, "sex older"]
    mean_length: Float[Array, "sex older"]


class Growing(NamedTuple):
    """The rates of a growth `form`, in place of `recruit_length`, `linf` and `k`."""

    curve: GrowthCurve  # each age has the `young_length` of the year of its birth
    recruit_length: BySex
    # The spread of length at age, and the first year's curve, which places it.
    first_curve: GrowthCurve
    old_length: BySex
    young_spread: BySex
    old_spread: BySex
    platoon_ratio: BySex | None  # of the SD within a platoon to that between them
    has_changed: Float[Array, "*year 1 1"] | None  # 1 from the first change. None if there is none


class Processes(NamedTuple):
    """Everything that acts in a year: in one, or in each along a leading axis."""

    recruitment: ByYear
    recruit_length: ByYear | BySex
    linf: BySex
    k: BySex
    natural_mortality: Float[Array, "*year #sex #age"]
    fishing: Fishing  # F, of landings and dead discards
    survey_catchability: Float[Array, "*year survey sex 1"]
    survey_selectivity: Float[Array, "*year survey #sex #age #length"]
    # For the fisheries, then the discards: the fish in that fleet's records for each one that its
    # fishery kills. None without discards.
    recorded: Float[Array, "*year catch #sex #age #length"] | None = None
    # Process error: the factor on the year's survivors, by their age in the next. None if it is 1.
    survival: Float[Array, "*year sex older"] | None = None
    intensity: ByFishery | None = None  # each fishery's F where its selectivity is 1
    # Multiplies each fleet's F or selectivity. Apart from them, it needs no axis of length.
    age_factor: Float[Array, "*year _fleet #sex #age"] | None = None
    growth: Growing | None = None
    recruit_shares: BySex | None = None  # None where the sexes recruit equally, and at once
    # With areas or patterns: each group's share of the recruits as they settle, and its mean.
    settling_shares: BySex | None = None
    usual_shares: BySex | None = None
    movement: Float[Array, "*year season sex area age"] | None = None  # where each group's fish go
    first_movement: Float[Array, "*year season sex area age"] | None = None  # see `steady.at_first`
