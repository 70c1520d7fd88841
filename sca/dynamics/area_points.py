"""Each area's SSB in equilibrium, where its spawners may be fished in the other areas too."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, BySpawner, Values
from sca.dynamics.by_area import ByArea
from sca.dynamics.design import Design
from sca.dynamics.life import life_of, spawners_f, spawners_m
from sca.dynamics.per_recruit import spr_multiple, ssb_per_recruit
from sca.dynamics.population import Population
from sca.dynamics.processes import Processes
from sca.dynamics.settlement import as_usual
from sca.dynamics.spawning import fecundity_at_age, ssb_by_area
from sca.dynamics.unfished import unfished_history
from sca.dynamics.unpacking import history

Weights = Float[Array, " year"]  # each year's part in mean recruitment


class AreaPoints(NamedTuple):
    """Under each year's own growth, weights, M, movement and fishing."""

    spr: ByArea  # the area's SSB, over the same with no fishing anywhere
    multiple: Float[Array, "target year area"]  # of all the fishing, that leaves each target's SPR


def _at_mean_recruitment(
    design: Design, values: Values, weights: Weights
) -> tuple[Processes, Population]:
    """The fitted years. Areas with recruits of their own each keep their own mean."""
    processes, population = history(design, values)
    if design.structure.recruits_by_area:
        shares = processes.settling_shares
        assert shares is not None
        mean = jnp.average(shares, 0, weights * processes.recruitment)
        processes = processes._replace(usual_shares=jnp.broadcast_to(mean, shares.shape))
    return processes, population


def _spawned_in_each(
    design: Design, processes: Processes, population: Population
) -> Float[Array, "area year spawner"]:
    """Fecundity, with that of the fish which spawn elsewhere set to zero."""
    assert design.areas is not None
    spawns_in = design.areas.spawns_in[: design.structure.n_groups].T
    there = jnp.repeat(spawns_in, len(design.biology.ages), axis=1)
    return fecundity_at_age(design, processes, population) * there[:, None]


def area_points(
    design: Design, values: Values, weights: Weights, targets: Float[Array, " target"]
) -> AreaPoints:
    processes, population = _at_mean_recruitment(design, values, weights)
    m, f = spawners_m(design, processes), spawners_f(design, population)
    life = life_of(design, processes)

    def of_area(fecundity: BySpawner) -> tuple[Array, Array]:
        spr = ssb_per_recruit(m + f, fecundity, life) / ssb_per_recruit(m, fecundity, life)
        return spr, spr_multiple(m, f, fecundity, life, targets[:, None])[0]

    each = _spawned_in_each(design, processes, population)
    return AreaPoints(*jax.vmap(of_area, out_axes=-1)(each))


def unfished_by_area(design: Design, values: Values, weights: Weights) -> ByArea:
    """The SSB in equilibrium at mean recruitment, with no fishing."""
    processes, population = _at_mean_recruitment(design, values, weights)
    m, life = spawners_m(design, processes), life_of(design, processes)
    shares = as_usual(design, processes).recruit_shares
    assert shares is not None
    recruits = weights @ processes.recruitment * shares[:, : design.structure.n_groups, 0].sum(1)
    each = _spawned_in_each(design, processes, population)
    return jax.vmap(lambda own: recruits * ssb_per_recruit(m, own, life), out_axes=-1)(each)


def dynamic_unfished_by_area(design: Design, values: Values) -> ByArea:
    """The fitted years' SSB, had no area been fished in them."""
    closed, stock = unfished_history(design, values)
    return ssb_by_area(design, stock, fecundity_at_age(design, closed, stock)).sum(-1)
