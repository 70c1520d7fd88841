"""The fitted years of a stock whose F follows from its catch, or its recruits from its SSB.

This finds those rates, year by year. All else then takes them as it would take parameters.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Float

from sca.dynamics.arrays import Array, ByFishery, BySexAge, BySpawner, ByYear, Scalar, Values
from sca.dynamics.design import Design
from sca.dynamics.deviations import strengths
from sca.dynamics.from_catch import (
    Exposure,
    exposure,
    f_per_harvest,
    harvest_rates,
    hybrid,
    total_f,
)
from sca.dynamics.population import Population, end_year, recruit, shares_at
from sca.dynamics.processes import Processes, State
from sca.dynamics.spawning import curve_factors, fecundity_at_age, fitted_curve, limited, ssb_at_age
from sca.dynamics.stock_recruit import recruits
from sca.dynamics.years import blend, in_year, one_year, schedules, year_number
from sca.forms.arrays import TINY
from sca.forms.recruitment import Curve


class AtAge(NamedTuple):
    """What a year's lengths come to. With constant growth it is found once, for all years."""

    exposure: Exposure
    fecundity: Float[Array, "*year _spawner"]


class Fished(NamedTuple):
    multiple: ByFishery  # of each fishery's exposure
    per_harvest: BySexAge | None  # under Pope's approximation
    f: BySexAge


def run_solving(
    design: Design, values: Values, first: State, processes: Processes
) -> tuple[Processes, Population]:
    """`processes` has an F of 1 where that is solved, and 1 recruit where those are."""
    structure, n_years = design.structure, len(processes.recruitment)
    shares, at_age, curve, strength, crowding = None, None, None, None, None
    if not structure.lengths_change:
        _, length = recruit(first, year_number(processes, 0))
        shares, at_age = _at_age(
            design, processes, jnp.broadcast_to(length, (n_years, *length.shape))
        )
    if structure.spawning_lag is not None:
        curve = fitted_curve(design, values, processes)
        factor, crowding = curve_factors(design, values)
        strength = factor * strengths(design, values)[-n_years:]

    def step(carried: tuple, this_year: tuple) -> tuple:
        state, waiting = carried
        i, year, schedule, at_age, catch, strength, crowding = this_year
        now, own_shares = in_year(design, schedule), None
        if at_age is None:
            found = _at_age(now, one_year(year), recruit(state, year)[1][None])
            own_shares, at_age = jax.tree.map(lambda array: array[0], found)

        def stock_with(recruitment: Scalar, f: BySexAge) -> Population:
            numbers, length = recruit(state, year._replace(recruitment=recruitment))
            return Population(numbers, length, f, year.natural_mortality + f, own_shares)

        def spawned(f: BySexAge) -> Scalar:
            assert curve is not None
            older = _ssb(now, stock_with(0.0, f), at_age.fecundity)
            # Parents from before the first year are taken to have been like that year's fish.
            parents = jnp.where(i == 0, older, waiting[0]) if len(waiting) else older
            return strength * _from_curve(design, curve, crowding, parents)

        f = total_f(at_age.exposure, jnp.where(catch > 0, 0.0, 1.0))
        recruitment = year.recruitment if curve is None else spawned(f)
        # Where fishing comes before spawning, F and the recruits each bear a little on the other.
        circular = curve is not None and structure.spawns_late and structure.solves_f
        for _ in range(2 if circular else 1):
            numbers = stock_with(recruitment, f).numbers
            fished = _fish(design, at_age.exposure, numbers, year.natural_mortality, catch)
            recruitment = spawned(fished.f) if circular else recruitment

        stock = stock_with(recruitment, fished.f)
        if len(waiting):
            older = _ssb(now, stock_with(0.0, fished.f), at_age.fecundity)
            waiting = jnp.where(i == 0, older, waiting)
            waiting = jnp.append(waiting[1:], _ssb(now, stock, at_age.fecundity))
        return (end_year(design, year, stock), waiting), (recruitment, fished, stock)

    own_schedules = blend(schedules(design), jnp.eye(n_years))
    years = jnp.arange(n_years), processes, own_schedules, at_age, design.solving.catch
    start = first, jnp.zeros(structure.spawning_lag or 0)
    found: tuple[ByYear, Fished, Population]
    _, found = lax.scan(step, start, (*years, strength, crowding))
    recruitment, fished, population = found
    if shares is not None:
        population = population._replace(shares=shares)
    processes = _with_f(design, processes, fished, population)
    return processes._replace(recruitment=recruitment), population


def _at_age(
    design: Design, processes: Processes, length: Float[Array, "year sex age"]
) -> tuple[Float[Array, "#year sex age timing length"], AtAge]:
    shares = shares_at(design, length, processes, design.fleets.timings)
    stock = Population(length, length, length, length, None)  # only its lengths are read
    fecundity = fecundity_at_age(design, processes, stock)
    return shares, AtAge(exposure(design, processes, shares), fecundity)


def _ssb(design: Design, stock: Population, fecundity: BySpawner) -> Scalar:
    return ssb_at_age(design, stock, fecundity).sum()


def _from_curve(design: Design, curve: Curve, crowding: Scalar | None, ssb: Scalar) -> Scalar:
    assert design.stock_recruit is not None
    own = curve if crowding is None else limited(curve, crowding)
    return recruits(own, ssb + design.stock_recruit.added_ssb + TINY)


def _fish(
    design: Design, own: Exposure, numbers: BySexAge, m: Float[Array, "#sex #age"], catch: ByFishery
) -> Fished:
    structure = design.structure
    if structure.pope:
        rates = harvest_rates(own, numbers, m, catch)
        harvested = total_f(own, rates)
        per_harvest = f_per_harvest(harvested)
        return Fished(rates, per_harvest, harvested * per_harvest)
    multiple = jnp.ones_like(catch)
    if structure.solves_f:
        multiple = hybrid(own, numbers, m, catch, design.solving.max_f, structure.hybrid_rounds)
    return Fished(multiple, None, total_f(own, multiple))


def _with_f(design: Design, processes: Processes, fished: Fished, stock: Population) -> Processes:
    """Pope's harvest rates become the instantaneous F that kills the same fish."""
    multiple, factor = fished.multiple, processes.age_factor
    if fished.per_harvest is not None:
        # The mean over the fish killed goes into F, so that a projection can carry that on.
        killed = stock.numbers * stock.f / fished.per_harvest + TINY
        mean = (killed * fished.per_harvest).sum((1, 2)) / killed.sum((1, 2))
        multiple, by_age = multiple * mean[:, None], fished.per_harvest / mean[:, None, None]
        is_catch = jnp.arange(len(design.fleets.elapsed)) < design.structure.n_catches
        by_fleet = jnp.where(is_catch[:, None, None], by_age[:, None], 1.0)
        factor = by_fleet if factor is None else factor * by_fleet
    assert processes.intensity is not None
    return processes._replace(
        fishing=processes.fishing * multiple[..., None, None, None],
        intensity=processes.intensity * multiple,
        age_factor=factor,
    )
