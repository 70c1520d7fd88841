"""The state of the stock, and the rates that drive it."""

from typing import NamedTuple

from jaxtyping import Float

from sca.dynamics.arrays import Array, ByFishery, BySex, ByYear, Fishing


class State(NamedTuple):
    """The ages after the first at the start of a year, before recruits join them."""

    numbers: Float[Array, "sex older"]
    mean_length: Float[Array, "sex older"]


class Processes(NamedTuple):
    """Everything that acts in a year: in one, or in each along a leading axis."""

    recruitment: ByYear
    recruit_length: ByYear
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
