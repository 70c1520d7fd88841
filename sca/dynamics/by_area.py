"""The series that an assessment reports for each area."""

from typing import NamedTuple

import jax
from jaxtyping import Float

from sca.dynamics.arrays import Array, BySexAge
from sca.dynamics.design import Design
from sca.dynamics.groups import averaged, summed
from sca.dynamics.observations import predict
from sca.dynamics.population import Population, mean_f
from sca.dynamics.processes import Processes
from sca.dynamics.settlement import recruits_by_area
from sca.dynamics.spawning import ssb_by_area, weights_at_age
from sca.forms.arrays import TINY

ByArea = Float[Array, "*year area"]
InArea = Float[Array, "sex 1"]  # 1 for each group that lives there


class AreaSeries(NamedTuple):
    """Abundance and biomass are at the start of the year."""

    recruitment: ByArea
    abundance: ByArea
    biomass: ByArea
    ssb: ByArea  # of the fish that spawn there
    fbar: Float[Array, "*year area _sex"]
    catch: ByArea  # landed biomass


class AreaAges(NamedTuple):
    numbers_at_age: Float[Array, "*year area _sex age"]
    mean_length: Float[Array, "*year area _sex age"]
    f_at_age: Float[Array, "*year area _sex age"]  # of a fish that stays all year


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


def area_ages(design: Design, population: Population, lengths: BySexAge) -> AreaAges:
    """`lengths` are each group's means."""
    through_year, f = _residents(design, population)

    def in_area(there: InArea) -> AreaAges:
        return AreaAges(
            numbers_at_age=summed(design, population.numbers * there, -2),
            mean_length=averaged(design, lengths, (population.numbers + TINY) * there),
            f_at_age=averaged(design, f, through_year * there),
        )

    return jax.vmap(in_area, out_axes=-3)(_in_each_area(design))


def mean_f_by_area(design: Design, population: Population) -> Float[Array, "*year area _sex"]:
    """The F of a fish that stays all year. Each age counts by the fish there over the seasons."""
    numbers, f = _residents(design, population)

    def in_area(there: InArea) -> Array:
        return mean_f(design, population._replace(numbers=numbers * there, f=f))

    return jax.vmap(in_area, out_axes=-2)(_in_each_area(design))


def _in_each_area(design: Design) -> Float[Array, "area sex 1"]:
    assert design.areas is not None
    return design.areas.lives_in.T[..., None]


def _residents(design: Design, population: Population) -> tuple[BySexAge, BySexAge]:
    """Each group's numbers over the seasons, and the F of a fish that never leaves it."""
    numbers, f = population.numbers, population.f
    if design.seasons is not None and population.seasons is not None:
        numbers = (population.seasons.numbers * design.seasons.lengths[:, None, None]).sum(-3)
        f = population.seasons.f.sum(-3)
    return numbers + TINY, f  # an empty area has an F too
