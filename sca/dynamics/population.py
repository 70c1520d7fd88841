"""The steps of a year: fish recruit, are exposed to the gears, die, move, grow and grow older.

Fits, simulations, projections and equilibria are all made of these steps.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax, tree, vmap
from jaxtyping import Float

from sca.dynamics.arrays import Array, BySexAge, Fishing, SeasonalF, Shares
from sca.dynamics.design import Design
from sca.dynamics.groups import averaged, summed
from sca.dynamics.growth import carry_lengths, grow, length_shares, normal_shares
from sca.dynamics.length_at_age import distribution, next_lengths
from sca.dynamics.movement import along_the_way, at_end_of, move, through_seasons
from sca.dynamics.processes import Processes, State


class InSeasons(NamedTuple):
    numbers: Float[Array, "*year season sex age"]  # at the start of each
    f: Float[Array, "*year season sex age"]
    z: Float[Array, "*year season sex age"]


class Population(NamedTuple):
    numbers: BySexAge  # at the start of the year
    mean_length: BySexAge  # likewise
    f: BySexAge  # summed over fisheries, and over the seasons wherever these fish then are
    z: BySexAge
    shares: Shares | None  # at the fleets' timings; only catches and surveys need them
    seasons: InSeasons | None = None


def run(design: Design, first: State, processes: Processes) -> tuple[State, Population]:
    """The state after the last year, and the population in every year."""
    return lax.scan(lambda state, year: advance(design, state, year), first, processes)


def run_through(
    design: Design, first: State, processes: Processes, later: Float[Array, "later sex older"]
) -> tuple[Processes, Population]:
    """As `run`, where each later year's numbers are given. It finds the `survival` behind them."""
    numbers = jnp.concatenate([first.numbers[None], later])

    def step(length: Float[Array, "sex older"], given: tuple) -> tuple:
        numbers, year = given
        end, population = advance(design, State(numbers, length), year)
        return end.mean_length, (end.numbers, population)

    expected: Array
    population: Population
    if design.structure.has_lengths:
        _, (expected, population) = lax.scan(step, first.mean_length, (numbers, processes))
    else:  # no year waits for the one before
        _, (expected, population) = vmap(step, (None, 0))(first.mean_length, (numbers, processes))
    survival = jnp.concatenate([later / expected[:-1], jnp.ones_like(later[:1])])
    return processes._replace(survival=survival), population


def advance(design: Design, state: State, year: Processes) -> tuple[State, Population]:
    """One whole year: the state that it leaves, and the population during it."""
    numbers, length = recruit(state, year)
    population = expose(design, year, numbers, length)
    return end_year(design, year, population), population


def recruit(state: State, year: Processes) -> tuple[BySexAge, BySexAge]:
    """Numbers and mean lengths once the recruits have joined."""
    each_sex = jnp.ones_like(state.numbers[:, :1])
    numbers = jnp.hstack([split(year.recruitment * each_sex, year), state.numbers])
    length = year.recruit_length if year.growth is None else year.growth.recruit_length
    return numbers, jnp.hstack([length * each_sex, state.mean_length])


def split(fish: Float[Array, "sex _age"], year: Processes) -> Float[Array, "sex _age"]:
    """Each sex's part, from numbers that stand for all the recruits."""
    return fish / len(fish) if year.recruit_shares is None else fish * year.recruit_shares


def expose(design: Design, year: Processes, numbers: BySexAge, length: BySexAge) -> Population:
    """The mortality that fish of these mean lengths meet during the year."""
    shares = shares_at(design, length, year, design.fleets.timings)
    if design.seasons is None:
        f = f_at_age(design, shares, year.fishing, year.age_factor)
    else:
        f = by_season(design, f_by_fishery(design, shares, year.fishing, year.age_factor)).sum(0)
    return under(design, year, f, numbers, length, shares)


def by_season(design: Design, f: Float[Array, "#cause sex age"]) -> SeasonalF:
    """Each fishery's F, spread over the seasons in which it fishes, if the stock has any."""
    if (seasons := design.seasons) is None:
        return f
    shares = seasons.fleet_shares[: design.structure.n_fisheries]
    return f[:, None] * shares[:, :, None, None] * seasons.settled


def under(
    design: Design,
    year: Processes,
    f: SeasonalF,
    numbers: BySexAge,
    length: BySexAge,
    shares: Shares | None,
) -> Population:
    """The year that these fish have under an F."""
    m = year.natural_mortality
    if design.seasons is None:
        return Population(numbers, length, f, m + f, shares)
    z = m * design.seasons.lengths[:, None, None] + f
    seasons = InSeasons(through_seasons(numbers, z, year.movement), f, z)
    f, z = along_the_way(f, year.movement), along_the_way(z, year.movement)
    return Population(numbers, length, f, z, shares, seasons)


def season_f(population: Population) -> SeasonalF:
    """As `under` takes it."""
    return population.f if population.seasons is None else population.seasons.f


def in_season(population: Population, season: int) -> tuple[BySexAge, BySexAge]:
    """The numbers at its start, and its Z. A stock without seasons has only the year."""
    if (seasons := population.seasons) is None:
        return population.numbers, population.z
    return seasons.numbers[..., season, :, :], seasons.z[..., season, :, :]


def end_year(design: Design, year: Processes, population: Population) -> State:
    """Fish die, move, grow and become a year older."""
    survivors = move(die(population), at_end_of(year.movement, -1))
    numbers = perturb(grow_older(survivors, design.structure.plus_group), year)
    if not design.structure.has_lengths:
        return State(numbers, population.mean_length[:, 1:])
    weights = _length_weights(design, population.numbers)
    if year.growth is not None:
        length = next_lengths(design, year.growth, population.mean_length, weights)
        return State(numbers, length)
    grown = grow(population.mean_length, year.linf, year.k, 1.0)
    return State(numbers, carry_lengths(grown, weights))


def _length_weights(design: Design, numbers: BySexAge) -> BySexAge:
    """A group with no old fish may yet gain some, and so takes the ages of its whole sex."""
    if design.areas is None:
        return numbers
    whole = jnp.repeat(summed(design, numbers, -2), design.structure.n_groups, -2)
    return jnp.where(numbers[:, -2:].sum(-1, keepdims=True) > 0, numbers, whole)


def die(population: Population) -> BySexAge:
    """The survivors at the end of the year."""
    numbers, z = in_season(population, -1)
    return numbers * jnp.exp(-z)


def grow_older(survivors: BySexAge, has_plus_group: bool = True) -> Float[Array, "sex older"]:
    """Each age becomes the next. The plus group also keeps its own survivors."""
    if not has_plus_group:
        return survivors[:, :-1]
    plus_group = survivors[:, -2:-1] + survivors[:, -1:]
    return jnp.hstack([survivors[:, :-2], plus_group])


def perturb(numbers: Float[Array, "sex older"], year: Processes) -> Float[Array, "sex older"]:
    """Process error in survival, which comes after the plus group is summed."""
    return numbers if year.survival is None else numbers * year.survival


def shares_at(
    design: Design,
    mean_length: Float[Array, "*year #sex #age"],
    processes: Processes,
    timings: Float[Array, " timing"],
) -> Shares:
    """The length distribution of each age at some times of year."""
    if not design.structure.has_lengths:
        return jnp.ones((*mean_length.shape, len(timings), 1))
    if (growth := processes.growth) is not None:
        if mean_length.ndim == 3 and not design.structure.lengths_change:  # one year serves all
            mean_length, growth = tree.map(lambda array: array[:1], (mean_length, growth))
        return normal_shares(*distribution(design, mean_length, growth, timings), design.biology)
    linf, k = processes.linf[..., None], processes.k[..., None]
    return length_shares(grow(mean_length[..., None], linf, k, timings), design.biology)


def over_lengths(
    design: Design, shares: Shares, fishing: Fishing
) -> Float[Array, "*year cause sex age"]:
    """Each fishery's own rate, averaged over the lengths that an age has when it fishes."""
    if fishing.shape[-1] == 1:
        return fishing[..., 0] * jnp.ones(shares.shape[-4:-2])
    at_timing = design.fleets.at_timing[: design.structure.n_fisheries]
    by_timing = fishing[..., None, :] * at_timing[:, None, None, :, None]
    return jnp.einsum("...satl,...fsatl->...fsa", shares, by_timing)


def f_by_fishery(
    design: Design,
    shares: Shares,
    fishing: Fishing,
    age_factor: Float[Array, "*year _fleet #sex #age"] | None,
) -> Float[Array, "*year cause sex age"]:
    f = over_lengths(design, shares, fishing)
    return f if age_factor is None else f * age_factor[..., : design.structure.n_fisheries, :, :]


def f_at_age(
    design: Design,
    shares: Shares,
    fishing: Fishing,
    age_factor: Float[Array, "*year _fleet #sex #age"] | None = None,
) -> BySexAge:
    """F summed over fisheries, each averaged over the lengths that an age has when it fishes."""
    if age_factor is not None:
        return f_by_fishery(design, shares, fishing, age_factor).sum(-3)
    if fishing.shape[-1] == 1:
        return fishing[..., 0].sum(-3) * jnp.ones(shares.shape[:-2])
    at_timing = design.fleets.at_timing[: design.structure.n_fisheries]
    by_timing = (fishing[..., None, :] * at_timing[:, None, None, :, None]).sum(-5)
    return jnp.einsum("...tl,...tl->...", shares, by_timing)


def mean_f(design: Design, population: Population) -> Float[Array, "*year _sex"]:
    numbers = summed(design, population.numbers, -2)
    weights = design.fbar_ages * jnp.where(design.fbar_by_numbers, numbers, 1.0)
    f = averaged(design, population.f, population.numbers)
    return (weights * f).sum(-1) / weights.sum(-1)
