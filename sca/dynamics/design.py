"""What a model gives the equations: a hashable structure, and arrays that may change freely.

Only the structure and the arrays' shapes decide what is compiled, so a refit with other data,
weights or priors reuses the program.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from jax.tree_util import register_static

from sca.dynamics.data import Data, DataForm, Noise

# NumPy on the way in, JAX or a tracer inside. Shapes are given beside each use.
Array = Any


class CurveKind(NamedTuple):
    form: str
    over_length: bool
    scaled: str | None = None  # to 1 at a "size", or at its "maximum"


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
    stock_recruit: str | None = None  # "mean", "beverton-holt" or "ricker"

    @property
    def n_catches(self) -> int:
        """The fleets before the surveys: fisheries, then discards."""
        return self.n_fisheries + len(self.discards_of)

    @property
    def fishery_behind(self) -> np.ndarray:
        """For each of those fleets."""
        return np.array([*range(self.n_fisheries), *self.discards_of])


class Positions(NamedTuple):
    """Where in the parameter vector each value is found. Position -1 stands for the value 1."""

    recruitment: Array  # year
    initial_abundance: Array  # sex, age after the first; in equilibrium, the factor on that
    initial_mortality: Array  # sex, 1
    initial_recruitment: Array  # of that equilibrium
    initial_f: Array
    natural_mortality: Array  # year, sex; -1 where it is not estimated
    recruit_length: Array  # year
    linf: Array  # year (from the one before the first), sex
    k: Array  # as linf
    catchability: Array  # year, fleet, sex; F itself in a year without effort
    curves: tuple[Array, ...]  # by kind: curve, its parameters in order


class Curves(NamedTuple):
    """The estimated curves of one kind. One that changes is a curve for each year, or sex."""

    use: Array  # year, fleet, sex, curve: 1 where the curve holds
    sizes: Array  # curve, length or age: where it is read
    full_at: Array  # curve, 1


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


class Discarding(NamedTuple):
    """By fleet of discards."""

    mortality: Array
    counted: Array  # the share of the fish released that the data cover


class StockRecruit(NamedTuple):
    positions: Array  # of the level, the steepness and the covariate's effect
    biology_year: Array
    ssb_per_recruit: Array  # unfished, in place of that year's; None unless it is stated
    lag: Array
    years: Array  # row: those in which recruitment varies about the curve
    parent_years: Array  # row
    recruits_spawn: Array  # row: 0 where the parents' year's recruits are left out of its SSB
    covariate: Array  # row
    noise: Noise
    bias_correction: Array
    sum_sd: Array  # of the deviations' mean, where they sum to zero; else 0
    log_recruitment: Array  # the factor on log recruitment in the objective


class Design(NamedTuple):
    structure: Structure
    positions: Positions
    biology: Biology
    fleets: Fleets
    natural_mortality: Array  # year, sex, age; over its mean where it is estimated
    years_beyond_free: Array  # age after the first: years past the last free age of year one
    initial_share: Array  # of the parameter behind each older age: less than 1 for recruits
    effort: Array  # year, fleet; 0 if closed, 1 for a survey or a year with its own F
    curves: tuple[Curves, ...]  # by kind. The curve of a fleet of discards is retention
    fixed_selectivity: Array  # year, fleet, sex, age, length; 0 where a curve is estimated
    ages_seen: Array  # year, fleet, 1, age, 1: 0 at an age that is not taken; None if all are
    discarding: Discarding
    stock_recruit: StockRecruit | None
    data: dict[str, Data]  # by kind, for those that have rows
    walks: Noise  # from each parameter to the next; 0 where that is no step of a random walk
    fbar_ages: Array  # age: 1 within the range
    fbar_by_numbers: Array  # false for equal weights
    spr_targets: Array  # shares, such as 0.35
