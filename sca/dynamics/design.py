"""What a model gives the equations: a hashable structure, and arrays that may change freely.

Only the structure and the arrays' shapes decide what is compiled, so a refit with other data,
weights or priors reuses the program.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from jax.tree_util import register_static

# NumPy on the way in, JAX or a tracer inside. Shapes are given beside each use.
Array = Any


@dataclass(frozen=True)
class Curve:
    """One selectivity curve, whose parameters are `start:stop` of the parameter vector."""

    form: str
    over_length: bool
    start: int
    stop: int
    estimated_ages: tuple[int, ...] = ()  # by-age: the ages, counted from 0, not held at 1


@dataclass(frozen=True)
class Gear:
    """A fishery or a survey."""

    timing: float
    in_biomass: bool
    curves: tuple[Curve, ...]


@register_static
@dataclass(frozen=True)
class Structure:
    fisheries: tuple[Gear, ...]
    surveys: tuple[Gear, ...]
    has_lengths: bool
    catch_by_length: bool  # the published catch equation, with Z by length
    spawning_timing: float

    @property
    def gears(self) -> tuple[Gear, ...]:
        return self.fisheries + self.surveys


class Positions(NamedTuple):
    """Where in the parameter vector each value is found."""

    recruitment: Array  # year
    initial_abundance: Array  # sex, age after the first
    initial_mortality: Array  # sex, 1
    natural_mortality: Array  # year; -1 where it is not estimated
    recruit_length: Array  # year
    linf: Array  # year (from the one before the first), sex
    k: Array  # as linf
    catchability: Array  # fleet, year, sex; F itself in a year without effort


class Biology(NamedTuple):
    ages: Array  # age
    midpoints: Array  # length
    inner_edges: Array  # length - 1
    length_cv: Array  # age
    weight: Array  # year, sex, age, length; in biomass per unit of numbers
    fecundity: Array  # year, 1, age, length: mature weight of the spawning sex, in the same unit
    fleet_weight: tuple[Array, ...]  # by fleet: year, sex, age, length
    weight_scale: Array  # biomass per unit of numbers, for a fish of unit weight


class Totals(NamedTuple):
    """Catches and indices, a row each. `cells` and `sexes` find a row's prediction."""

    cells: Array  # row: fleet x years + year
    sexes: Array  # row, sex: 1 for each sex that the row holds
    log_observed: Array
    sd: Array
    used: Array  # 0 where the source's weight is 0


class Compositions(NamedTuple):
    cells: Array
    sexes: Array
    counts: Array  # row, bin: sample size x observed share
    last_bin: Array  # row: the bin in which this fleet pools all later ones
    offset: Array


class MeanLengths(NamedTuple):
    cells: Array
    fish: Array  # row, sex, age: 1 for each group that the row holds
    observed: Array
    count: Array  # times the source's weight


class Walks(NamedTuple):
    """Every step of every random walk, as positions in the parameter vector."""

    before: Array
    after: Array
    sd: Array


class Observations(NamedTuple):
    totals: Totals
    lengths: Compositions
    ages: Compositions
    length_at_age: MeanLengths
    walks: Walks


class Design(NamedTuple):
    structure: Structure
    positions: Positions
    biology: Biology
    natural_mortality: Array  # year, sex, age; 1 where it is estimated
    years_beyond_free: Array  # age after the first: years past the last free age of year one
    initial_share: Array  # of the parameter behind each older age: less than 1 for recruits
    effort: Array  # fleet, year; 0 if closed, 1 for a survey or a year with its own F
    curve_years: tuple[Array, ...]  # by fleet, year: which of its curves holds
    fixed_curves: tuple[tuple[Array | None, ...], ...]  # by fleet and curve: year, sex, age, length
    observations: Observations
    fbar_ages: Array  # age: 1 within the range
    fbar_by_numbers: Array  # false for equal weights
    spr_targets: Array  # shares, such as 0.35
