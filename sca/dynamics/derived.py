"""The quantities that an assessment reports, at one vector of parameter values."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Bool, Float

from sca.dynamics.arrays import Array, BySexAge, ByYear, Values
from sca.dynamics.by_area import AreaAges, AreaSeries, area_ages, area_series
from sca.dynamics.design import Design
from sca.dynamics.groups import averaged, summed
from sca.dynamics.length_at_age import distribution
from sca.dynamics.life import counted_per_recruit, life_of, spawners_f, spawners_m
from sca.dynamics.likelihood import Term, terms
from sca.dynamics.observations import catch_over_deaths
from sca.dynamics.per_recruit import spr_multiple, ssb_per_recruit
from sca.dynamics.population import Population, mean_f
from sca.dynamics.processes import Processes
from sca.dynamics.recording import observe
from sca.dynamics.selectivity import BySize, curve_values, curves
from sca.dynamics.spawning import ssb_at_age, weights_at_age
from sca.dynamics.unpacking import history_and_curves

# For each SPR target. A projection has the year first.
ByTarget = Float[Array, "target *year"] | Float[Array, "*year target"]


class Series(NamedTuple):
    """By year. The spawning sex is the first: females, or all fish in a stock without sexes."""

    recruitment: ByYear
    abundance: ByYear
    biomass: ByYear
    ssb: ByYear
    fbar: Float[Array, "*year _sex"]
    ssb_per_recruit: ByYear
    spr: ByYear
    f_spr: ByTarget  # F35% and its kin, on the scale of the spawning sex's fbar
    f_ratio: ByTarget  # F over that


class Derived(NamedTuple):
    series: Series
    numbers_at_age: BySexAge
    mean_length: BySexAge
    f_at_age: BySexAge
    predicted: Float[Array, "*year fleet sex"]  # catch or index, whether observed or not
    selectivity: tuple[BySize, ...]  # by kind
    terms: dict[str, Term]
    catch_over_deaths: ByYear | None  # only with the catch equation by length
    spr_unsolved: Bool[Array, "*year"]  # the search for an `f_spr` stopped at its limit
    by_area: AreaSeries | None = None
    area_ages: AreaAges | None = None


def summarise(
    design: Design, processes: Processes, population: Population
) -> tuple[Series, Bool[Array, "*year"]]:
    """The series, and the years in which the search for an `f_spr` stopped at its limit."""
    numbers, m, f = (
        population.numbers,
        spawners_m(design, processes),
        spawners_f(design, population),
    )
    weight, fecundity = weights_at_age(design, processes, population)

    fbar, life = mean_f(design, population), life_of(design, processes)
    scale = counted_per_recruit(design, processes) / design.biology.weight_scale
    per_recruit = ssb_per_recruit(m + f, fecundity, life)
    multiple, unsolved = spr_multiple(m, f, fecundity, life, design.spr_targets[:, None])
    series = Series(
        recruitment=processes.recruitment,
        abundance=numbers.sum((1, 2)),
        biomass=(numbers * weight).sum((1, 2)),
        ssb=ssb_at_age(design, population, fecundity).sum(-1),
        fbar=fbar,
        ssb_per_recruit=per_recruit * scale,
        spr=per_recruit / ssb_per_recruit(m, fecundity, life),
        f_spr=multiple * fbar[:, 0],
        f_ratio=1 / multiple,
    )
    return series, unsolved.any(0)


def group_lengths(design: Design, processes: Processes, population: Population) -> Array:
    """Each group's mean at the start of the year, in which a platoon has its own."""
    if processes.growth is None or design.structure.n_groups == 1:
        return population.mean_length
    return distribution(design, population.mean_length, processes.growth, jnp.zeros(1))[0][..., 0]


def derive(design: Design, values: Values) -> Derived:
    processes, population, shared = history_and_curves(design, values)
    predictions = observe(design, values, processes, population, shared)
    by_length = design.structure.catch_by_length
    series, spr_unsolved = summarise(design, processes, population)
    lengths = group_lengths(design, processes, population)
    return Derived(
        series=series,
        numbers_at_age=summed(design, population.numbers, -2),
        # Fishing leaves more of the slow platoons than the fast.
        mean_length=averaged(design, lengths, population.numbers),
        f_at_age=averaged(design, population.f, population.numbers),
        predicted=predictions.total,
        selectivity=curves(design, curve_values(design, values)),
        terms=terms(design, values, processes, population, predictions),
        catch_over_deaths=catch_over_deaths(design, processes, population) if by_length else None,
        spr_unsolved=spr_unsolved,
        by_area=None if design.areas is None else area_series(design, processes, population),
        area_ages=None if design.areas is None else area_ages(design, population, lengths),
    )
