"""One draw of the stock, stepped through a scenario's years. `harvest` chooses each year's F."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Bool, Float

from sca.dynamics.area_harvest import choose_by_area
from sca.dynamics.arrays import (
    Array,
    ByFishery,
    ByYear,
    Index,
    Recruits,
    Scalar,
    Values,
)
from sca.dynamics.by_age import Parts, parts_by_age
from sca.dynamics.by_area import AreaSeries, ByArea, area_series
from sca.dynamics.derived import Series, summarise
from sca.dynamics.design import Design
from sca.dynamics.future import Luck, Sources, future_basis, future_rates, future_weights
from sca.dynamics.groups import averaged
from sca.dynamics.harvest import choose, quota_set
from sca.dynamics.observations import predict
from sca.dynamics.open_year import ByFate, InAreas, OpenYear, by_fate, open_year
from sca.dynamics.policy import Basis, Benchmarks, Policy
from sca.dynamics.population import Population, end_year, run
from sca.dynamics.processes import Processes, State
from sca.dynamics.settlement import curve_recruits
from sca.dynamics.spawning import (
    expected_recruitment,
    fecundity_at_age,
    fitted_curve,
    limited,
    parents,
    parents_at_age,
    ssb_at_age,
    ssb_by_area,
)
from sca.dynamics.stock_recruit import recruits
from sca.dynamics.term import sd_of
from sca.dynamics.unpacking import unpack
from sca.dynamics.years import Schedules, in_year, one_year
from sca.forms.arrays import TINY
from sca.forms.recruitment import Curve

MAX_ROUNDS = 200  # between a year's recruits and its F, where each depends on the other


class AreaPast(NamedTuple):
    """As in `Past`, for areas with recruits of their own."""

    recruitment: ByArea
    ssb: ByArea
    earlier_ssb: Float[Array, " area"]


class Past(NamedTuple):
    state: State  # at the start of the first projected year
    recruitment: ByYear  # of the fit
    ssb: ByYear
    earlier_ssb: Scalar  # before those, as the fit takes it: the first year's
    curve: Curve | None  # the model's own
    landed: Float[Array, "2 fishery"]  # in the year before that state: biomass, then numbers
    survival: Float[Array, "fitted sex older"] | None  # as in `Processes`
    last_deviation: Recruits | None  # from the curve, in SDs, if one year's bears on the next
    # Only with recruitment by area. The curve and the last deviation are then by area too.
    areas: AreaPast | None = None
    deviations: Float[Array, "*row area"] | None = None  # in each year that follows the curve
    by_age: Parts | None = None  # for the report, which then needs no program of its own


class AreaOutcome(NamedTuple):
    series: AreaSeries
    catch_biomass: Float[Array, "*year 2 fishery area"]
    catch_numbers: Float[Array, "*year 2 fishery area"]


class Outcome(NamedTuple):
    series: Series
    catch_biomass: ByFate
    catch_numbers: ByFate
    capped: Bool[Array, "*year"]
    unsolved: Bool[Array, "*year"]  # a search for F or recruitment stopped at its limit
    uneven: ByYear  # the range of F over the fbar ages, as a share of the highest
    by_area: AreaOutcome | None = None


class Carried(NamedTuple):
    """What one year hands to the next."""

    state: State
    spawned: Float[Array, "lag *area"]  # the SSB whose young have yet to recruit, oldest first
    last_quota: Float[Array, "2"] | None  # as in `Basis`; None without `max_change`


class FutureYear(NamedTuple):
    """All that acts on the stock in one year, or in each along a leading axis."""

    schedules: Schedules
    rates: Processes  # with the F of each fate at an intensity of 1
    recruits: Recruits  # where they follow the curve, the factor on it
    on_curve: Bool[Array, "*year"]
    policy: Policy
    basis: Basis
    crowding: Float[Array, "*year"] | None


class Fished(NamedTuple):
    """A year that has run its course. The last three are what its data would be drawn from."""

    carried: Carried
    outcome: Outcome
    intensity: ByFishery | InAreas  # the second under controls on areas
    rates: Processes  # as in `FutureYear`, with the recruits that came
    population: Population


def past(design: Design, values: Values, start: Index) -> Past:
    """`start` counts from the first fitted year, and may be the year after the last."""
    first, processes = unpack(design, values)
    last, population = run(design, first, processes)
    earlier = State(population.numbers[..., 1:], population.mean_length[..., 1:])
    state = jax.tree.map(lambda a, b: jnp.concatenate([a, b[None]])[start], earlier, last)
    fecundity = fecundity_at_age(design, processes, population)
    ssb, own = ssb_at_age(design, population, fecundity), design.stock_recruit
    curve = fitted_curve(design, values, processes) if own else None
    all_fish = own.early_recruits_spawn if own else False
    areas, deviations = None, _deviations(design, values, processes, population)
    if design.structure.recruits_by_area:
        each = ssb_by_area(design, population, fecundity)
        areas = AreaPast(
            curve_recruits(design, processes), each.sum(-1), parents(each[0], all_fish)
        )
    correlated = own is not None and own.year_rho_at is not None
    caught = predict(design, processes, population)
    landed = jnp.stack([caught.biomass[start - 1].sum(1), caught.at_age[start - 1].sum((1, 2))])
    return Past(
        state=state,
        recruitment=processes.recruitment,
        ssb=ssb.sum(-1),
        earlier_ssb=parents(ssb[0], all_fish),
        curve=curve,
        landed=landed[:, : design.structure.n_fisheries],
        survival=processes.survival,
        last_deviation=deviations[-1] if correlated and deviations is not None else None,
        areas=areas,
        deviations=deviations if areas else None,
        by_age=parts_by_age(design, population, ssb),
    )


def _deviations(
    design: Design, values: Values, processes: Processes, population: Population
) -> Float[Array, "row *area"] | None:
    """From the curve, in SDs. None where a projection has no use for them."""
    own = design.stock_recruit
    if own is None or (own.year_rho_at is None and not design.structure.recruits_by_area):
        return None
    sd = sd_of(own.noise, values)
    expected = expected_recruitment(design, values, processes, population, sd)
    logs = jnp.log(curve_recruits(design, processes)[own.years].T / expected)
    return (logs / jnp.broadcast_to(sd, logs.shape)).T


def project(
    design: Design,
    values: Values,
    state: State,
    spawned: Float[Array, "lag *area"],
    curve: Curve,
    luck: Luck,
    benchmarks: Benchmarks,
    sources: Sources,
    policy: Policy,
) -> Outcome:
    """`spawned` is the SSB of the years whose young have yet to recruit, oldest first."""

    def step(carried: Carried, year: FutureYear) -> tuple[Carried, Outcome]:
        fished = fish_year(design, curve, carried, year)
        return fished.carried, fished.outcome

    years = future_years(design, values, luck, benchmarks, sources, policy)
    return lax.scan(step, first_carried(state, spawned, luck, policy), years)[1]


def first_carried(
    state: State, spawned: Float[Array, "lag *area"], luck: Luck, policy: Policy
) -> Carried:
    if luck.survival is not None:
        state = state._replace(numbers=state.numbers * luck.survival[0])
    return Carried(state, spawned, None if policy.restraint is None else np.zeros(2))


def future_years(
    design: Design,
    values: Values,
    luck: Luck,
    benchmarks: Benchmarks,
    sources: Sources,
    policy: Policy,
) -> FutureYear:
    return FutureYear(
        schedules=future_weights(design, sources),
        rates=future_rates(design, values, luck, sources, policy),
        recruits=luck.recruitment,
        on_curve=sources.on_curve,
        policy=policy,
        basis=future_basis(design, values, luck, benchmarks, sources),
        crowding=luck.crowding,
    )


def fish_year(design: Design, curve: Curve, carried: Carried, year: FutureYear) -> Fished:
    """One year: the recruits arrive, the controls choose its F, and the stock goes on."""
    (state, spawned, last_quota), policy = carried, year.policy
    its_curve = curve if year.crowding is None else limited(curve, year.crowding)
    basis = year.basis._replace(last_quota=last_quota)

    def spawn(ssb: Recruits) -> Recruits:
        # With no fish at all, a flat curve and means weighted by numbers would be 0 / 0.
        expected = jnp.where(year.on_curve, recruits(its_curve, jnp.maximum(ssb, TINY)), 1.0)
        return jnp.maximum(year.recruits * expected, TINY)

    ahead = open_year(in_year(by_fate(design), year.schedules), state, year.rates)

    def harvest(recruitment: Recruits) -> tuple:
        decide = choose if policy.areas is None else choose_by_area
        return decide(ahead.with_recruits(recruitment), policy, basis)

    if len(spawned):
        recruitment = spawn(spawned[0])
        chosen, capped, unsolved = harvest(recruitment)
    else:  # with no lag, the year's older fish are the parents of its recruits
        closed = jnp.zeros(basis.current.shape if policy.areas is None else policy.areas.shut.shape)
        recruitment, chosen, capped, unsolved = _settle(
            harvest, lambda chosen: spawn(_older_ssb(*_as_chosen(ahead, chosen))), closed
        )
    ahead, intensity = _as_chosen(ahead.with_recruits(recruitment), chosen)
    state, outcome = _fish(ahead, intensity)
    if policy.restraint is not None:
        last_quota = quota_set(ahead, policy, basis, intensity)
    outcome = outcome._replace(capped=capped, unsolved=unsolved | outcome.unsolved)
    ssb = outcome.series.ssb
    if outcome.by_area and design.structure.recruits_by_area:
        ssb = outcome.by_area.series.ssb
    carried = Carried(state, jnp.concatenate([spawned, ssb[None]])[1:], last_quota)
    rates = ahead.year._replace(fishing=year.rates.fishing)
    return Fished(carried, outcome, chosen, rates, ahead.fished(intensity))


def _as_chosen(ahead: OpenYear, chosen: ByFishery | InAreas) -> tuple[OpenYear, ByFishery]:
    """Intensities by area become part of the year, which each open fishery then fishes at 1."""
    if chosen.ndim == 1:
        return ahead, chosen
    return ahead.in_areas(chosen), jnp.where(chosen.any(1), 1.0, 0.0)


def _older_ssb(ahead: OpenYear, intensity: ByFishery) -> Recruits:
    return parents(parents_at_age(ahead.design, ahead.fished(intensity), ahead.fecundity), False)


def _fish(ahead: OpenYear, intensity: ByFishery) -> tuple[State, Outcome]:
    """The rest of the year, once its intensities are chosen."""
    design, year, population = ahead.design, ahead.year, ahead.fished(intensity)
    series, unsolved = summarise(design, one_year(year), one_year(population))
    series = series._replace(f_spr=series.f_spr.T, f_ratio=series.f_ratio.T)  # year first
    series = jax.tree.map(lambda array: array[0], series)
    biomass, numbers = ahead.catch(intensity)
    uncapped, uneven = jnp.asarray(False), _unevenness(design, population)
    outcome = Outcome(series, biomass, numbers, uncapped, unsolved[0], uneven)
    if design.areas is not None:
        # The design has each fishery twice, so the landings are taken from the first of each.
        each = jax.tree.map(lambda x: x[0], area_series(design, *one_year((year, population))))
        weighed, counted = ahead.catch_by_area(intensity)
        by_area = AreaOutcome(each._replace(catch=weighed[0].sum(0)), weighed, counted)
        outcome = outcome._replace(by_area=by_area)
    return end_year(design, year, population), outcome


def _unevenness(design: Design, population: Population) -> Scalar:
    f, counted = averaged(design, population.f, population.numbers)[0], design.fbar_ages > 0
    highest, lowest = f.max(where=counted, initial=0.0), f.min(where=counted, initial=jnp.inf)
    return (highest - lowest) / (highest + TINY)


def _settle(
    harvest: Callable, recruits_at: Callable, unfished: ByFishery | InAreas | float
) -> tuple:
    """Recruitment, then all that `harvest` gives, in a year whose own spawners give its recruits.

    Fishing before spawning lowers recruitment, and a quota's F depends on how many recruit.
    """

    def unfinished(search: tuple) -> Bool[Array, ""]:
        *_, moving, rounds = search
        return moving & (rounds < MAX_ROUNDS)

    def again(search: tuple) -> tuple:
        _, intensity, *_, rounds = search
        recruitment = recruits_at(intensity)
        intensity, capped, unsolved = harvest(recruitment)
        moving = jnp.abs(recruits_at(intensity) / recruitment - 1).max() > 1e-10
        return recruitment, intensity, capped, unsolved, moving, rounds + 1

    start = recruits_at(unfished), unfished, False, False, True, 0
    recruitment, intensity, capped, unsolved, moving, _ = lax.while_loop(unfinished, again, start)
    return recruitment, intensity, capped, unsolved | moving
