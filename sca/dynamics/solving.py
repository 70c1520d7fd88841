"""The fitted years of a stock whose F follows from its catch, or its recruits from its SSB.

This finds those rates, year by year. All else then takes them as it would take parameters.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Float

from sca.dynamics import stock_recruit
from sca.dynamics.arrays import (
    Array,
    ByFishery,
    BySexAge,
    Flag,
    Recruits,
    Scalar,
    SeasonalF,
    Values,
)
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
from sca.dynamics.groups import in_areas
from sca.dynamics.movement import at_end_of, move
from sca.dynamics.periods import PeriodCurves
from sca.dynamics.population import Population, by_season, end_year, recruit, shares_at, under
from sca.dynamics.processes import Processes, State
from sca.dynamics.settlement import with_recruits, with_usual_shares
from sca.dynamics.spawning import (
    curve_factors,
    fecundity_at_age,
    fitted_curve,
    limited,
    parents_at_age,
)
from sca.dynamics.years import blend, in_year, one_year, schedules, year_number
from sca.forms.arrays import TINY
from sca.forms.recruitment import Curve

Waiting = Float[Array, "_lag ..."]  # the SSB of the years whose young have yet to recruit


class AtAge(NamedTuple):
    """What a year's lengths come to. With constant growth it is found once, for all years."""

    exposure: Exposure
    fecundity: Float[Array, "*year _spawner"]


class Fished(NamedTuple):
    multiple: ByFishery  # of each fishery's exposure
    per_harvest: BySexAge | None  # under Pope's approximation
    f: SeasonalF


class Spawning(NamedTuple):
    """What a year's recruits follow from, beside its SSB."""

    curve: Curve
    strength: Recruits  # over what the curve gives
    crowding: Scalar | None


def run_solving(
    design: Design, values: Values, first: State, processes: Processes, curves: PeriodCurves | None
) -> tuple[Processes, Population]:
    """`processes` has an F of 1 where that is solved, and 1 recruit where those are."""
    structure, n_years = design.structure, len(processes.recruitment)
    shares, at_age, curve, strength, crowding = None, None, None, None, None
    if not structure.lengths_change:
        _, length = recruit(first, year_number(processes, 0))
        length = jnp.broadcast_to(length, (n_years, *length.shape))
        shares, at_age = _at_age(design, processes, length, curves)
    if structure.spawning_lag is not None:
        curve = fitted_curve(design, values, processes)
        factor, crowding = curve_factors(design, values)
        strength = (factor * strengths(design, values)[..., -n_years:]).T

    def step(carried: tuple, this_year: tuple) -> tuple:
        state, waiting = carried
        i, year, schedule, at_age, catch, strength, crowding = this_year
        now, own_shares = in_year(design, schedule), None
        if at_age is None:
            found = _at_age(now, one_year(year), recruit(state, year)[1][None])
            own_shares, at_age = jax.tree.map(lambda array: array[0], found)
        spawning = None if curve is None else Spawning(curve, strength, crowding)
        recruits, fished, stock, waiting = _solve_year(
            now, state, year, at_age, catch, spawning, waiting, i == 0
        )
        stock = stock._replace(shares=own_shares)
        return (end_year(design, year, stock), waiting), (recruits, fished, stock)

    own_schedules = blend(schedules(design), jnp.eye(n_years))
    years = jnp.arange(n_years), processes, own_schedules, at_age, design.solving.catch
    by_area = (structure.n_areas,) if structure.recruits_by_area else ()
    start = first, jnp.zeros((structure.spawning_lag or 0, *by_area))
    found: tuple[Recruits, Fished, Population]
    _, found = lax.scan(step, start, (*years, strength, crowding))
    recruits, fished, population = found
    if shares is not None:
        population = population._replace(shares=shares)
    processes = with_recruits(design, _with_f(design, processes, fished, population), recruits)
    return with_usual_shares(design, processes), population


def _solve_year(
    design: Design,
    state: State,
    year: Processes,
    at_age: AtAge,
    catch: ByFishery,
    spawning: Spawning | None,
    waiting: Waiting,
    is_first: Flag,
) -> tuple[Recruits, Fished, Population, Waiting]:
    structure = design.structure

    def stock_with(recruits: Recruits, f: SeasonalF) -> Population:
        numbers, length = recruit(state, with_recruits(design, year, recruits))
        return under(design, year, f, numbers, length, None)

    def ssb(recruits: Recruits, f: SeasonalF) -> Recruits:
        return parents_at_age(design, stock_with(recruits, f), at_age.fecundity).sum(-1)

    def spawned(f: SeasonalF) -> Recruits:
        assert spawning is not None
        # Parents from before the first year are taken to have been like that year's older fish.
        parents = jnp.where(is_first, ssb(0.0, f), waiting[0]) if len(waiting) else ssb(0.0, f)
        return _from_curve(design, spawning, parents)

    unsolved = jnp.where(catch > 0, 0.0, 1.0)[:, None, None] * at_age.exposure.f
    f = by_season(design, unsolved).sum(0)
    recruits = year.recruitment if spawning is None else spawned(f)
    # Where fishing comes before spawning, F and the recruits each bear a little on the other.
    circular = spawning is not None and structure.spawns_late and structure.solves_f
    for _ in range(2 if circular else 1):
        fished = _fish(design, year, at_age.exposure, stock_with(recruits, f).numbers, catch)
        recruits = spawned(fished.f) if circular else recruits

    if len(waiting):
        waiting = jnp.where(is_first, ssb(0.0, fished.f), waiting)
        waiting = jnp.concatenate([waiting[1:], ssb(recruits, fished.f)[None]])
    return recruits, fished, stock_with(recruits, fished.f), waiting


def _at_age(
    design: Design,
    processes: Processes,
    length: Float[Array, "year sex age"],
    curves: PeriodCurves | None = None,
) -> tuple[Float[Array, "#year sex age timing length"], AtAge]:
    shares = shares_at(design, length, processes, design.fleets.timings)
    stock = Population(length, length, length, length, None)  # only its lengths are read
    fecundity = fecundity_at_age(design, processes, stock)
    return shares, AtAge(exposure(design, processes, shares, curves), fecundity)


def _from_curve(design: Design, spawning: Spawning, ssb: Recruits) -> Recruits:
    assert design.stock_recruit is not None
    curve, strength, crowding = spawning
    own = curve if crowding is None else limited(curve, crowding)
    return strength * stock_recruit.recruits(own, ssb + design.stock_recruit.added_ssb + TINY)


def _fish(
    design: Design, year: Processes, own: Exposure, numbers: BySexAge, catch: ByFishery
) -> Fished:
    structure, m = design.structure, year.natural_mortality
    if structure.pope:
        rates = harvest_rates(own, numbers, m, catch)
        harvested = total_f(own, rates)
        per_harvest = f_per_harvest(harvested)
        return Fished(rates, per_harvest, harvested * per_harvest)
    multiple = jnp.ones_like(catch)
    if structure.solves_f and design.seasons is None:
        multiple = _hybrid(design, own, numbers, m, catch, 1.0)
    elif structure.solves_f:
        multiple = _season_by_season(design, year, own, numbers, catch)
    return Fished(multiple, None, by_season(design, multiple[:, None, None] * own.f).sum(0))


def _hybrid(
    design: Design,
    own: Exposure,
    numbers: BySexAge,
    m: Float[Array, "#sex #age"],
    catch: ByFishery,
    years: Scalar,
) -> ByFishery:
    """Over a time of that many `years`."""
    areas = None if design.areas is None else in_areas(design)[: len(catch)]
    max_f, rounds = design.solving.max_f, design.structure.hybrid_rounds
    return hybrid(own, numbers, m, catch, max_f, rounds, areas, years, design.structure.joined_cap)


def _season_by_season(
    design: Design, year: Processes, own: Exposure, numbers: BySexAge, catch: ByFishery
) -> ByFishery:
    """A fishery whose F is solved has one season, and meets the fish that the others left."""
    seasons, solved, m = design.seasons, design.structure.solved_seasons, year.natural_mortality
    assert seasons is not None
    multiple, seasonal = jnp.ones_like(catch), [by_season(design, each) for each in own]
    for season in range(max(solved) + 1):
        now, years = Exposure(*(each[:, season] for each in seasonal)), seasons.lengths[season]
        if season in solved:
            its_catch = jnp.where(seasons.fleet_shares[: len(catch), season] > 0, catch, 0.0)
            multiple = multiple * _hybrid(design, now, numbers, m, its_catch, years)
        survivors = numbers * jnp.exp(-m * years - total_f(now, multiple))
        numbers = move(survivors, at_end_of(year.movement, season))
    return multiple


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
