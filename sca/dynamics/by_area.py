"""The series that an assessment reports for each area."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array
from sca.dynamics.design import Design
from sca.dynamics.observations import predict
from sca.dynamics.population import Population, mean_f
from sca.dynamics.processes import Processes
from sca.dynamics.settlement import recruits_by_area
from sca.dynamics.spawning import ssb_by_area, weights_at_age
from sca.forms.arrays import TINY

ByArea = Float[Array, "*year area"]


class AreaSeries(NamedTuple):
    """Abundance and biomass are at the start of the year."""

    recruitment: ByArea
    abundance: ByArea
    biomass: ByArea
    ssb: ByArea  # of the fish that spawn there
    fbar: Float[Array, "*year area _sex"]
    catch: ByArea  # landed biomass


def area_series(design: Design, processes: Processes, population: Population) -> AreaSeries:
    assert design.areas is not None
    lives_in, numbers = design.areas.lives_in, population.numbers
    weight, fecundity = weights_at_age(design, processes, population)
    landed = predict(design, processes, population).group_biomass
    assert landed is not None
    return AreaSeries(
        recruitment=recruits_by_area(design, processes),
        abundance=numbers.sum(-1) @ lives_in,
        biomass=(numbers * weight).sum(-1) @ lives_in,
        ssb=ssb_by_area(design, population, fecundity).sum(-1),
        fbar=mean_f_by_area(design, population),
        catch=landed[:, : design.structure.n_fisheries].sum(1) @ lives_in,
    )


def mean_f_by_area(design: Design, population: Population) -> Float[Array, "*year area _sex"]:
    """The F of a fish that stays all year. Each age counts by the fish there over the seasons."""
    assert design.areas is not None
    numbers, f = population.numbers, population.f
    if design.seasons is not None and population.seasons is not None:
        numbers = (population.seasons.numbers * design.seasons.lengths[:, None, None]).sum(-3)
        f = population.seasons.f.sum(-3)

    def in_area(lives_there: Float[Array, " sex"]) -> Array:
        there = (numbers + TINY) * lives_there[:, None]  # an empty area has an F too
        return mean_f(design, population._replace(numbers=there, f=f))

    return jnp.moveaxis(jax.vmap(in_area)(design.areas.lives_in.T), 0, -2)
