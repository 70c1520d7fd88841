"""One draw of the stock, stepped through a scenario's years. `harvest` chooses each year's F."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Bool, Float, Int

from sca.dynamics.arrays import (
    Array,
    ByFishery,
    BySex,
    ByYear,
    FisheryCurves,
    Fishing,
    Index,
    Scalar,
    Values,
)
from sca.dynamics.derived import Series, summarise
from sca.dynamics.design import Design
from sca.dynamics.harvest import choose, quota_set
from sca.dynamics.observations import predict
from sca.dynamics.policy import Basis, Benchmarks, Policy
from sca.dynamics.population import Population, end_year, run
from sca.dynamics.processes import Processes, State
from sca.dynamics.season import ByFate, Season, by_fate, open_season
from sca.dynamics.selectivity import curve_values, fleet_selectivity
from sca.dynamics.spawning import fecundity_at_age, fitted_curve, parents, ssb_at_age
from sca.dynamics.stock_recruit import recruits
from sca.dynamics.unpacking import LEAST_MORTALITY, release, unpack
from sca.dynamics.values import look_up, varied
from sca.dynamics.years import Schedules, blend, in_year, one_year, schedules
from sca.forms.arrays import TINY
from sca.forms.recruitment import Curve

MAX_ROUNDS = 200  # between a year's recruits and its F, where each depends on the other


class Past(NamedTuple):
    state: State  # at the start of the first projected year
    recruitment: ByYear  # of the fit
    ssb: ByYear
    earlier_ssb: Scalar  # before those, as the fit takes it: the first year's
    curve: Curve | None  # the model's own
    f_spr: Scalar  # the last fitted year's, at the first SPR target
    landed: Float[Array, "2 fishery"]  # in the year before that state: biomass, then numbers


class Sources(NamedTuple):
    """By projected year, where in the fit its rates come from."""

    biology: Float[Array, "*year fitted"]  # each year's part in the mean of growth, weights and M
    fishing: Int[Array, "*year fishery"]  # the fitted year whose F a multiplier multiplies
    selectivity: Int[Array, "*year fishery"]  # a fitted year
    catchability: Int[Array, "*year fishery"]  # a position in the parameter vector
    on_curve: Bool[Array, "*year"]  # true where recruitment follows SSB
    # The rest are None unless a scenario uses them.
    # Each fitted year's part in a fishery's mean F; all 0 where `fishing` gives its one year.
    status_quo: Float[Array, "*year fishery fitted"] | None = None
    mean_selectivity: Bool[Array, "*year fishery"] | None = None  # of those years, and not of one
    weights: Schedules | None = None  # the scenario's own; NaN where `biology` holds
    walking: Int[Array, " parameter"] | None = None  # which of `Luck.selectivity` moves it, or -1


class Luck(NamedTuple):
    """By projected year, the factors that chance puts on each rate."""

    recruitment: ByYear  # the recruits themselves, where they do not follow SSB
    recruit_length: ByYear
    linf: BySex
    k: BySex
    catchability: ByFishery
    assessment: ByYear
    implementation: ByYear
    selectivity: Float[Array, "*year walk"] | None = None  # on the parameters of its curves


class Outcome(NamedTuple):
    series: Series
    catch_biomass: ByFate
    catch_numbers: ByFate
    capped: Bool[Array, "*year"]
    unsolved: Bool[Array, "*year"]  # a search for F or recruitment stopped at its limit
    uneven: ByYear  # the range of F over the fbar ages, as a share of the highest


def past(design: Design, values: Values, start: Index) -> Past:
    """`start` counts from the first fitted year, and may be the year after the last."""
    first, processes = unpack(design, values)
    last, population = run(design, first, processes)
    earlier = State(population.numbers[..., 1:], population.mean_length[..., 1:])
    state = jax.tree.map(lambda a, b: jnp.concatenate([a, b[None]])[start], earlier, last)
    ssb = ssb_at_age(design, population, fecundity_at_age(design, processes, population))
    curve = fitted_curve(design, values, processes) if design.stock_recruit else None
    all_fish = design.stock_recruit.early_recruits_spawn if design.stock_recruit else False
    series, _ = summarise(design, processes, population)
    caught = predict(design, processes, population)
    landed = jnp.stack([caught.biomass[start - 1].sum(1), caught.at_age[start - 1].sum((1, 2))])
    return Past(
        state=state,
        recruitment=series.recruitment,
        ssb=series.ssb,
        earlier_ssb=parents(ssb[0], all_fish),
        curve=curve,
        f_spr=series.f_spr[0, -1],
        landed=landed[:, : design.structure.n_fisheries],
    )


def project(
    design: Design,
    values: Values,
    state: State,
    spawned: Float[Array, " lag"],
    curve: Curve,
    luck: Luck,
    benchmarks: Benchmarks,
    sources: Sources,
    policy: Policy,
) -> Outcome:
    """`spawned` is the SSB of the years whose young have yet to recruit, oldest first."""

    def step(carried: tuple, this_year: tuple) -> tuple:
        state, spawned, last_quota = carried
        schedule, year, on_curve, policy, basis = this_year
        basis = basis._replace(last_quota=last_quota)

        def spawn(ssb: Scalar) -> Scalar:
            # With no fish at all, a flat curve and means weighted by numbers would be 0 / 0.
            expected = jnp.where(on_curve, recruits(curve, jnp.maximum(ssb, TINY)), 1.0)
            return jnp.maximum(year.recruitment * expected, TINY)

        season = open_season(in_year(by_fate(design), schedule), state, year)
        if len(spawned):
            recruitment = spawn(spawned[0])
            intensity, capped, unsolved = choose(season.with_recruits(recruitment), policy, basis)
        else:  # with no lag, the year's older fish are the parents of its recruits
            recruitment, intensity, capped, unsolved = _settle(
                lambda recruitment: choose(season.with_recruits(recruitment), policy, basis),
                lambda intensity: spawn(season.ssb(season.fished(intensity))[1:].sum()),
                unfished=jnp.zeros_like(basis.current),
            )
        season = season.with_recruits(recruitment)
        state, outcome = _fish(season, intensity)
        if policy.restraint is not None:
            last_quota = quota_set(season, policy, basis, intensity)
        outcome = outcome._replace(capped=capped, unsolved=unsolved | outcome.unsolved)
        return (state, jnp.append(spawned, outcome.series.ssb)[1:], last_quota), outcome

    years = (
        _future_weights(design, sources),
        _future_rates(design, values, luck, sources, policy),
        sources.on_curve,
        policy,
        _basis(design, values, luck, benchmarks, sources),
    )
    no_quota = None if policy.restraint is None else jnp.zeros(2)
    return lax.scan(step, (state, spawned, no_quota), years)[1]


def _fish(season: Season, intensity: ByFishery) -> tuple[State, Outcome]:
    """The rest of the year, once its intensities are chosen."""
    design, year, population = season.design, season.year, season.fished(intensity)
    series, unsolved = summarise(design, one_year(year), one_year(population))
    series = series._replace(f_spr=series.f_spr.T, f_ratio=series.f_ratio.T)  # year first
    series = jax.tree.map(lambda array: array[0], series)
    biomass, numbers = season.catch(intensity)
    uncapped, uneven = jnp.asarray(False), _unevenness(design, population)
    outcome = Outcome(series, biomass, numbers, uncapped, unsolved[0], uneven)
    return end_year(design, year, population), outcome


def _unevenness(design: Design, population: Population) -> Scalar:
    f, counted = population.f[0], design.fbar_ages > 0
    highest, lowest = f.max(where=counted, initial=0.0), f.min(where=counted, initial=jnp.inf)
    return (highest - lowest) / (highest + TINY)


def _settle(harvest: Callable, recruits_at: Callable, unfished: ByFishery | float) -> tuple:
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
        moving = jnp.abs(recruits_at(intensity) / recruitment - 1) > 1e-10
        return recruitment, intensity, capped, unsolved, moving, rounds + 1

    start = 0.0, unfished, False, False, True, 0
    recruitment, intensity, capped, unsolved, moving, _ = lax.while_loop(unfinished, again, start)
    return recruitment, intensity, capped, unsolved | moving


def _future_weights(design: Design, sources: Sources) -> Schedules:
    usual = blend(schedules(by_fate(design)), sources.biology)
    if sources.weights is None:
        return usual
    stated = sources.weights._replace(before_spawning=usual.before_spawning)
    return jax.tree.map(lambda own, mean: jnp.where(jnp.isnan(own), mean, own), stated, usual)


def _future_rates(
    design: Design, values: Values, luck: Luck, sources: Sources, policy: Policy
) -> Processes:
    """The fit's mean rates, perturbed by chance, with fishing at an intensity of 1."""
    usual = blend(unpack(design, values)[1], sources.biology)
    return usual._replace(
        recruitment=luck.recruitment,
        recruit_length=usual.recruit_length * luck.recruit_length,
        linf=usual.linf * luck.linf,
        k=usual.k * luck.k,
        fishing=_f_by_fate(design, values, luck, sources, policy),
        survey_catchability=usual.survey_catchability[:, :0],
        survey_selectivity=usual.survey_selectivity[:, :0],
        recorded=None,
        survival=None,
    )


def _f_by_fate(
    design: Design, values: Values, luck: Luck, sources: Sources, policy: Policy
) -> Fishing:
    """F at an intensity of 1. A size limit acts on the fish that fitted retention would keep."""
    fisheries = jnp.arange(design.structure.n_fisheries)
    parts = _parts_of_mean_f(design, values, sources)

    def in_one_year(steps: Array | None, chosen: Array, parts: Array | None) -> tuple:
        moved = values if steps is None else values * look_up(steps, sources.walking)
        by_year = _kept_and_dying(design, moved)
        if parts is None:
            return tuple(curves[chosen, fisheries] for curves in by_year)
        one = jax.nn.one_hot(chosen, parts.shape[1])
        parts = jnp.where(parts.any(1, keepdims=True), parts, one)
        return tuple(jnp.einsum("fy,yf...->f...", parts, curves) for curves in by_year)

    kept, dying = jax.vmap(in_one_year)(luck.selectivity, sources.selectivity, parts)
    legal = policy.kept[:, :, None, None]
    dying += kept * (1 - legal) * policy.release_mortality[..., None, None, None]
    return jnp.concatenate([kept * legal, dying], axis=1)


def _kept_and_dying(design: Design, values: Values) -> tuple[FisheryCurves, FisheryCurves]:
    """By fitted year, the selectivity of the fish that are kept, and of those released to die."""
    fitted = fleet_selectivity(design, curve_values(design, values))
    retention, mortality = release(design, fitted)
    mortality = jnp.where(mortality > LEAST_MORTALITY, mortality, 0.0)
    selectivity = fitted[:, : design.structure.n_fisheries]
    return selectivity * retention, selectivity * (1 - retention) * mortality


def _fitted_intensity(design: Design, values: Values) -> Float[Array, "fitted fishery"]:
    every_fleet = look_up(values, design.positions.catchability)[..., 0]
    every_fleet = every_fleet * varied(design.effort, design.catchability_factor, values)
    return every_fleet[:, : design.structure.n_fisheries]


def _parts_of_mean_f(
    design: Design, values: Values, sources: Sources
) -> Float[Array, "year fishery fitted"] | None:
    """Each year's curve counts by its F, so that the status quo is the mean of F at each size."""
    if sources.status_quo is None or sources.mean_selectivity is None:
        return None
    parts = sources.status_quo * _fitted_intensity(design, values).T
    parts = parts * sources.mean_selectivity[..., None]
    return parts / jnp.maximum(parts.sum(-1, keepdims=True), TINY)


def _basis(
    design: Design, values: Values, luck: Luck, benchmarks: Benchmarks, sources: Sources
) -> Basis:
    fitted = _fitted_intensity(design, values)
    current = fitted[sources.fishing, jnp.arange(design.structure.n_fisheries)]
    if sources.status_quo is not None:
        mean = (sources.status_quo * fitted.T).sum(-1)
        current = jnp.where(sources.status_quo.any(-1), mean, current)
    catchability = values[sources.catchability] * luck.catchability
    return Basis(current, catchability, luck.assessment, luck.implementation, benchmarks)
