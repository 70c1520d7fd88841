"""A year's rates for the spawning sex, laid out as the sums per recruit take them."""

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, ByYear
from sca.dynamics.design import Design
from sca.dynamics.groups import spawners
from sca.dynamics.per_recruit import Life
from sca.dynamics.population import Population, season_f
from sca.dynamics.processes import Processes
from sca.dynamics.settlement import as_usual
from sca.dynamics.spawning import share_before

Rates = Float[Array, "... _rate"]  # by age, for each group in turn, for each season in turn


def life_of(design: Design, processes: Processes) -> Life:
    """For each fitted year, or for the single one of a design from `in_year`."""
    structure, n = design.structure, design.structure.n_groups
    years = jnp.shape(processes.recruitment)
    life = Life(share_before(design, bool(years)), structure.plus_group)
    if n == 1 and design.seasons is None:
        return life
    recruits = jnp.ones((*years, 1, 1))
    if (shares := as_usual(design, processes).recruit_shares) is not None:
        recruits = shares[..., :n, :] / shares[..., :n, :].sum(-2, keepdims=True)
    movement = None if processes.movement is None else processes.movement[..., :n, :, :]
    return Life(life.timing, life.plus_group, recruits, movement, structure.spawning_season)


def counted_per_recruit(design: Design, processes: Processes) -> ByYear:
    """The spawning sex's fish at the start of the year, for each one that recruits during it."""
    n, year = design.structure.n_groups, as_usual(design, processes)
    if year.recruit_shares is None or (stated := design.biology.recruit_shares) is None:
        return 1.0
    settling = stated[:, None] if year.settling_shares is None else year.settling_shares
    return year.recruit_shares[..., :n, 0].sum(-1) / settling[..., :n, 0].sum(-1)


def spawners_m(design: Design, processes: Processes) -> Rates:
    m = processes.natural_mortality
    if design.seasons is not None:
        m = m[..., None, :, :] * design.seasons.lengths[:, None, None]
    return _end_to_end(design, m)


def spawners_f(design: Design, population: Population) -> Rates:
    return _end_to_end(design, season_f(population))


def _end_to_end(design: Design, rate: Float[Array, "... _sex _age"]) -> Rates:
    rate = spawners(design, rate)
    return rate if design.seasons is None else rate.reshape(*rate.shape[:-2], -1)
