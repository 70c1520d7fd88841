"""What a model gives the equations: a hashable structure, and arrays that may change freely.

Only the structure and the arrays' shapes decide what is compiled, so a refit with other data,
weights or priors reuses the program.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jax.tree_util import register_static
from jaxtyping import Bool, Float, Int

from sca.dynamics.arrays import Array, Flag, Index, Scalar
from sca.dynamics.data import Data, DataForm, Missing, Noise, Recording, Tagging, WholeIndex
from sca.dynamics.gear import CurveKind, Curves, Gears


class FieldForm(NamedTuple):
    """What decides the program for one random effect, in the words of the model file."""

    kind: str
    over_years: str
    over_ages: str
    with_recruitment: bool


class GrowthKind(NamedTuple):
    """What decides the program for a growth `form`, in the words of the model file."""

    form: str
    spread: str
    spread_by: str
    plus_group: str  # "averaged" where the model file has a number
    last_age: int
    changes: bool


class PartSeen(NamedTuple):
    """A survey that sees only one part of a fishery's catch. Both are places among the fleets."""

    survey: int
    discards: int
    released: bool


@register_static
@dataclass(frozen=True)
class Structure:
    n_fisheries: int
    has_lengths: bool
    catch_by_length: bool  # the published catch equation, with Z by length
    curve_kinds: tuple[CurveKind, ...]
    data: tuple[DataForm, ...]
    discards_of: tuple[int, ...] = ()  # the fishery behind each fleet of discards
    equilibrium: str | None = None  # in the first year: "unfished", "fished" or "first-year"
    stock_recruit: str | None = None  # the name of its form
    limiting: bool = False  # its covariate acts on density dependence, and not on the height
    plus_group: bool = True
    fields: tuple[FieldForm, ...] = ()
    whole_indices: tuple[WholeIndex, ...] = ()
    growth: GrowthKind | None = None
    n_groups: int = 1  # of each sex
    hybrid_rounds: int = 0  # if any fishery's F is solved by that method
    joined_cap: bool = False  # that F is capped as in Stock Synthesis
    pope: bool = False
    spawning_lag: int | None = None  # only where each year's recruits follow from SSB
    early_deviations: tuple[int, ...] = ()  # the year classes before the first that have one
    spawns_late: bool = False  # some of the year's fishing comes before it
    starts_on_curve: bool = False  # the first equilibrium has the recruits that its SSB gives
    through_year: tuple[int, ...] = ()  # the fleets that are surveys of the year's mean numbers
    parts_seen: tuple[PartSeen, ...] = ()
    n_areas: int = 1
    n_seasons: int = 1
    spawning_season: int = 0
    solved_seasons: tuple[int, ...] = ()  # in which some fishery's F follows from its catch
    recruits_by_area: bool = False
    moves_by_next_age: bool = False
    has_walks: bool = True
    constant_growth: bool = False  # by L-infinity and K, so only the oldest age's lengths change

    @property
    def solves_f(self) -> bool:
        return self.pope or self.hybrid_rounds > 0

    @property
    def solves(self) -> bool:
        """Whether some rates are found only as the years are run."""
        return self.solves_f or self.spawning_lag is not None

    @property
    def lengths_change(self) -> bool:
        """Whether an age's length may differ between years."""
        return self.has_lengths if self.growth is None else self.growth.changes

    @property
    def n_catches(self) -> int:
        """The fleets before the surveys: fisheries, then discards."""
        return self.n_fisheries + len(self.discards_of)

    @property
    def fishery_behind(self) -> np.ndarray:
        """For each of those fleets."""
        return np.array([*range(self.n_fisheries), *self.discards_of])


class GrowthPositions(NamedTuple):
    young_length: Int[Array, "year sex #age"]  # that of the year in which the age was born
    old_length: Int[Array, "year sex 1"]
    rate: Int[Array, "year sex 1"]
    cessation_rate: Int[Array, "year sex 1"]
    young_spread: Int[Array, "1 sex 1"]
    old_spread: Int[Array, "1 sex 1"]
    platoon_ratio: Int[Array, "1 1 1"] | None


class Positions(NamedTuple):
    """Where in the parameter vector each value is found. Position -1 stands for the value 1."""

    recruitment: Int[Array, "year *area"]
    initial_abundance: Int[Array, "sex older"]  # in equilibrium, the factor on that
    initial_mortality: Int[Array, "sex 1"]
    initial_recruitment: Int[Array, "*area"]  # of that equilibrium
    initial_f: Index
    natural_mortality: Int[Array, "year #sex"]  # -1 where it is not estimated
    recruit_length: Int[Array, " year"] | Int[Array, "year sex 1"]
    linf: Int[Array, "year+1 sex"]  # from the year before the first
    k: Int[Array, "year+1 sex"]
    catchability: Int[Array, "year fleet sex"]  # F itself in a year without effort
    curves: tuple[Int[Array, "_curve _parameter"], ...]  # by kind
    curve_deviations: tuple[Int[Array, "_curve _parameter"] | None, ...]  # None if a kind has none
    survivors: Int[Array, "later sex older"] | None  # from the second year, if survival is random
    growth: GrowthPositions | None
    recruit_odds: Int[Array, "year sex"] | None = None  # of each area and pattern


class Covariate(NamedTuple):
    known: Float[Array, "*each"]  # less its centre; where it is latent, minus that centre
    state_at: Int[Array, "*each"] | None  # -1 where it is known


class Factor(NamedTuple):
    """What varies a rate from year to year. Each array broadcasts against that rate."""

    deviation_at: Int[Array, "..."] | None
    effect_at: Int[Array, " _rate"] | None
    covariate: Covariate | None


class Field(NamedTuple):
    """Where the parameters of one random effect lie; -1 for one that it does not have."""

    positions: Int[Array, "_year _sex column"]
    sd_at: Int[Array, " column"]
    year_rho_at: Index
    age_rho_at: Index
    mean_at: Index
    bias_correction: Scalar


class MeasuredCovariates(NamedTuple):
    observed: Float[Array, " measurement"]
    state_at: Int[Array, " measurement"]
    sd_at: Int[Array, " measurement"]


class GrowthAges(NamedTuple):
    """The settings of a growth `form`."""

    young_age: Scalar
    old_age: Scalar  # infinite where `old_length` is linf
    length_at_birth: Scalar
    added_sd: Scalar
    plus_group_mortality: Scalar
    platoon_rank: Float[Array, " sex"]  # 0 for the middle one
    has_changed: Float[Array, "year 1 1"] | None


class MortalityShape(NamedTuple):
    """M that lies on straight lines between some ages' parameters, or else falls with length."""

    at: Int[Array, "year #sex knot"] | None
    weights: Float[Array, "knot age"] | None
    lorenzen_age: Index | None  # its place among the ages


class Biology(NamedTuple):
    ages: Float[Array, " age"]
    midpoints: Float[Array, " length"]
    inner_edges: Float[Array, " length-1"]
    length_cv: Float[Array, " age"]
    weight: Float[Array, "#year #sex #age #length"]  # in biomass per unit of numbers
    fecundity: Float[Array, "#year _group #age #length"]  # the spawning sex's mature weight
    spawning_timing: Scalar
    spawning_length_timing: Scalar  # when the spawners have their lengths
    weight_scale: Scalar  # biomass per unit of numbers, for a fish of unit weight
    # The shares of F and of M that come before spawning, if they are not `spawning_timing`.
    before_spawning: Float[Array, "#year 2 age"] | None = None
    settlement: Scalar | Float[Array, "sex 1"] = 0.0
    recruit_shares: Float[Array, " sex"] | None = None  # before those of areas and patterns
    growth: GrowthAges | None = None


class Fleets(NamedTuple):
    timings: Float[Array, " timing"]  # the distinct times at which fleets read fishes' lengths
    at_timing: Float[Array, "fleet timing"]  # 1 at the fleet's own
    elapsed: Float[Array, " fleet"]  # the share of its season's deaths that come before it
    in_biomass: Bool[Array, " fleet"]  # true where its catch or index is a weight
    weight_at_age: Float[Array, "#year fleet #sex #age"]  # 0 for a fleet whose weight is by length
    weight_at_length: Float[Array, "fleet #sex #length"]  # 0 for a fleet whose weight is by age


class Areas(NamedTuple):
    lives_in: Float[Array, "sex area"]  # 1 at the group's own
    spawns_in: Float[Array, "sex area"]
    fleet_shares: Float[Array, "fleet area"]  # the factor on its F or catchability there
    # The fleets that work each group's area, padded to one number, and each one's place among them.
    own_fleets: Int[Array, "_place sex"] | None = None
    places: Int[Array, "fleet sex"] | None = None


class Routes(NamedTuple):
    """By the group that leaves, and the area that it goes to."""

    stated: Float[Array, "#year season sex area age"]  # the shares that are not estimated
    # The rest are None if all are stated.
    odds_at: Int[Array, "#year season sex area _knot"] | None
    weights: Float[Array, "season sex area _knot age"] | None  # on the logs of those
    taken: Float[Array, "season sex area age"] | None  # 1 where there is an estimated route


class Seasons(NamedTuple):
    lengths: Float[Array, " season"]  # in years
    fleet_shares: Float[Array, "fleet season"]  # of its fishing or sampling
    settled: Float[Array, "season #sex age"]  # 0 for the recruits that have yet to arrive
    before_spawning: Scalar  # the share of that season's deaths


class Solving(NamedTuple):
    catch: Float[Array, "year fishery"]  # 0 where a fishery is closed, or its F is not solved
    max_f: Scalar


class FirstFishing(NamedTuple):
    """An equilibrium start in which each fishery has an F of its own."""

    f_at: Int[Array, " fishery"]  # -1 where it did not fish
    fisheries: Int[Array, " caught"]  # those whose catch is given
    catch: Float[Array, " caught"]
    sd: Float[Array, " caught"]


class Deviations(NamedTuple):
    """By year class: the first year's older ages from the oldest, then each year's recruits."""

    at: Int[Array, "*area year_class"]  # -1 where there is none
    centred: Float[Array, "run year_class"]  # 1 within each run that sums to zero
    correction: Float[Array, " year_class"]  # the share of half the variance that is taken off
    weight: Float[Array, " year_class"]  # 0 where there is none
    sd_weight: Float[Array, " year_class"]  # the factor on the log of the SD in its term


class StockRecruit(NamedTuple):
    level_at: Int[Array, "*area"]
    shape_at: Int[Array, "_shape *area"]  # the form's own parameters, such as steepness
    effect_at: Index  # of the covariate
    biology_year: Index
    ssb_per_recruit: Scalar | None  # unfished, in place of that year's, if it is stated
    lag: Index
    years: Int[Array, " row"]  # those in which recruitment varies about the curve
    parent_years: Int[Array, " row"]
    recruits_spawn: Float[Array, " row"]  # 0 where the parents' year's SSB leaves out its recruits
    covariate: Covariate
    noise: Noise
    bias_correction: Float[Array, " row"]
    sum_sd: Scalar  # of the deviations' mean, where they sum to zero; else 0
    log_recruitment: Scalar  # the factor on log recruitment in the objective
    early_recruits_spawn: Flag  # the first year's recruits count as parents from before it
    regime_at: Int[Array, " row"] | None  # the factor on the curve in an earlier regime
    year_rho_at: Index | None  # if the deviations are AR1
    scored: Float[Array, " row"] | None  # 0 for a first year that is free
    deviations: Deviations | None  # if they are the parameters
    shift_at: Int[Array, " _year"] | None  # from the year before the first
    added_ssb: Scalar
    # 0 in the years that have yet to come, which only an assessment in closed loop has.
    passed: Float[Array, " row"] | None = None


class Periods(NamedTuple):
    """Years in which every fleet has the same curves share a period. Year one is in the first."""

    first_year: Int[Array, " period"]
    of_year: Int[Array, " year"]


class SizeLimits(NamedTuple):
    """Rules that an assessment knows to have been in force. They act on the fish that retention
    would keep, as a scenario's do. A design with them has no `periods`."""

    legal: Float[Array, "year fishery length"]
    release_mortality: Float[Array, "year fishery"]


class Design(NamedTuple):
    structure: Structure
    positions: Positions
    biology: Biology
    fleets: Fleets
    natural_mortality: Float[Array, "year #sex #age"]  # over its mean where it is estimated
    years_beyond_free: Float[Array, " older"]  # years past the last free age of year one
    initial_share: Float[
        Array, "#sex 1"
    ]  # of the parameter behind each older age: less than 1 for recruits
    effort: Float[Array, "year fleet"]  # 0 if closed, 1 for a survey or a year with its own F
    curves: tuple[Curves, ...]  # by kind. The curve of a fleet of discards is retention
    gears: Gears
    discards_counted_dead: Bool[Array, " discards"]  # false where the data cover all released
    stock_recruit: StockRecruit | None
    data: dict[str, Data]  # by kind, for those that have rows
    walks: Noise  # from each parameter to the next; 0 where that is no step of a random walk
    fbar_ages: Float[Array, " age"]  # 1 within the range
    fbar_by_numbers: Flag  # false for equal weights
    spr_targets: Float[Array, " target"]  # shares, such as 0.35
    fields: tuple[Field, ...]  # in the order of `Structure.fields`
    mortality_factor: Factor | None
    catchability_factor: Factor | None
    measured_covariates: MeasuredCovariates | None
    missing: Missing | None
    recording: Recording
    mortality_shape: MortalityShape | None
    solving: Solving
    first_fishing: FirstFishing | None
    areas: Areas | None = None
    routes: Routes | None = None
    seasons: Seasons | None = None
    tags: Tagging | None = None
    periods: Periods | None = None  # None where they would save nothing
    size_limits: SizeLimits | None = None
