"""What a model gives the equations: a hashable structure, and arrays that may change freely.

Only the structure and the arrays' shapes decide what is compiled, so a refit with other data,
weights or priors reuses the program.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from jax.tree_util import register_static

# NumPy on the way in, JAX or a tracer inside. Shapes are given beside each use.
Array = Any


class CurveKind(NamedTuple):
    form: str
    over_length: bool


@register_static
@dataclass(frozen=True)
class Structure:
    n_fisheries: int
    has_lengths: bool
    catch_by_length: bool  # the published catch equation, with Z by length
    curve_kinds: tuple[CurveKind, ...]


class Positions(NamedTuple):
    """Where in the parameter vector each value is found. Position -1 stands for the value 1."""

    recruitment: Array  # year
    initial_abundance: Array  # sex, age after the first
    initial_mortality: Array  # sex, 1
    natural_mortality: Array  # year; -1 where it is not estimated
    recruit_length: Array  # year
    linf: Array  # year (from the one before the first), sex
    k: Array  # as linf
    catchability: Array  # year, fleet, sex; F itself in a year without effort
    curves: tuple[Array, ...]  # by kind: curve, its parameters in order


class Biology(NamedTuple):
    ages: Array  # age
    midpoints: Array  # length
    inner_edges: Array  # length - 1
    length_cv: Array  # age
    weight: Array  # year, sex, age, length; in biomass per unit of numbers
    fecundity: Array  # year, 1, age, length: mature weight of the spawning sex, in the same unit
    spawning_timing: Array
    weight_scale: Array  # biomass per unit of numbers, for a fish of unit weight


class Fleets(NamedTuple):
    timings: Array  # the distinct times of year at which fleets meet the fish
    at_timing: Array  # fleet, timing: 1 at the fleet's own
    in_biomass: Array  # fleet: true where its catch or index is a weight
    weight_at_age: Array  # year, fleet, sex, age; 0 for a fleet whose weight is by length
    weight_at_length: Array  # fleet, 1, length; 0 for a fleet whose weight is by age


class Totals(NamedTuple):
    """Catches and indices, a row each.

    Here and below, `cells` index the flattened axes year, fleet and sex, where a stock with two
    sexes has their sum as a third.
    """

    cells: Array
    log_observed: Array
    sd: Array
    used: Array  # 0 where the source's weight is 0


class Compositions(NamedTuple):
    cells: Array
    counts: Array  # row, bin: sample size x observed share
    offset: Array


class MeanLengths(NamedTuple):
    cells: Array  # with age as a further axis
    observed: Array
    count: Array  # times the source's weight


class Observations(NamedTuple):
    totals: Totals
    lengths: Compositions
    ages: Compositions
    length_at_age: MeanLengths
    age_pooling: Array  # fleet, true age, recorded age
    walk_sd: Array  # from each parameter to the next; 0 where that is no step of a random walk


class Design(NamedTuple):
    structure: Structure
    positions: Positions
    biology: Biology
    fleets: Fleets
    natural_mortality: Array  # year, sex, age; 1 where it is estimated
    years_beyond_free: Array  # age after the first: years past the last free age of year one
    initial_share: Array  # of the parameter behind each older age: less than 1 for recruits
    effort: Array  # year, fleet; 0 if closed, 1 for a survey or a year with its own F
    curve_use: tuple[Array, ...]  # by kind: year, fleet, curve; 1 where the curve holds
    fixed_selectivity: Array  # year, fleet, sex, age, length; 0 where a curve is estimated
    observations: Observations
    fbar_ages: Array  # age: 1 within the range
    fbar_by_numbers: Array  # false for equal weights
    spr_targets: Array  # shares, such as 0.35
