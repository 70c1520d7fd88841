"""One draw of the stock, carried through a scenario by the equations that were fitted."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sca.dynamics.derived import Series, mean_f, summarise
from sca.dynamics.design import Array, Design
from sca.dynamics.harvest import SPR, Gear, Policy, intensities, rule_share
from sca.dynamics.observations import predict
from sca.dynamics.per_recruit import spr_multiple
from sca.dynamics.population import Population, advance, f_at_age, run
from sca.dynamics.processes import Processes, State
from sca.dynamics.selectivity import fleet_selectivity
from sca.dynamics.spawning import fecundity_at_age, fitted_curve, ssb_at_age
from sca.dynamics.stock_recruit import recruits
from sca.dynamics.unpacking import LEAST_MORTALITY, look_up, release, unpack
from sca.dynamics.years import blend, in_year, one_year, schedules
from sca.forms.arrays import TINY
from sca.forms.recruitment import Curve

MAX_ROUNDS = 200  # between a year's recruits and its F, where each depends on the other


class Past(NamedTuple):
    state: State  # at the start of the first projected year
    recruitment: Array  # fitted year
    ssb: Array  # fitted year
    earlier_ssb: Array  # before those, as the fit takes it: the first year's, without its recruits
    curve: Curve | None  # the model's own
    f_spr: Array  # the last fitted year's, at the first SPR target


class Sources(NamedTuple):
    """By projected year, where in the fit its rates come from."""

    biology: Array  # fitted year: its part in the mean of growth, weights and M
    fishing: Array  # fishery: the fitted year whose F a multiplier multiplies
    selectivity: Array  # fishery: a fitted year
    catchability: Array  # fishery: a position in the parameter vector
    on_curve: Array  # true where recruitment follows SSB


class Luck(NamedTuple):
    """By projected year, the factors that chance puts on each rate."""

    recruitment: Array  # the recruits themselves, where they do not follow SSB
    recruit_length: Array
    linf: Array  # sex, 1
    k: Array  # sex, 1
    catchability: Array  # fishery
    assessment: Array
    implementation: Array


class Rates(NamedTuple):
    """By fishery, as fitted."""

    current: Array  # the intensity that a multiplier multiplies
    catchability: Array
    retention: Array  # sex, age, length
    release_mortality: Array


class Outcome(NamedTuple):
    """By projected year. Catches are by fate (landed, then dead after release) and fishery."""

    series: Series
    catch_biomass: Array
    catch_numbers: Array
    capped: Array
    unsolved: Array  # a search for F or recruitment stopped at its limit
    uneven: Array  # the range of F over the fbar ages, as a share of the highest


def past(design: Design, values: Array, start: Array) -> Past:
    """`start` counts from the first fitted year, and may be the year after the last."""
    first, processes = unpack(design, values)
    last, population = run(design, first, processes)
    earlier = State(population.numbers[..., 1:], population.mean_length[..., 1:])
    state = jax.tree.map(lambda a, b: jnp.concatenate([a, b[None]])[start], earlier, last)
    fecundity = fecundity_at_age(design, processes, population)
    ssb = ssb_at_age(design, population, fecundity)
    curve = fitted_curve(design, values, processes) if design.stock_recruit else None
    f_spr = summarise(design, processes, population).f_spr[0, -1]
    return Past(state, processes.recruitment, ssb.sum(1), ssb[0, 1:].sum(), curve, f_spr)


def _by_fate(design: Design) -> Design:
    """No surveys, and each fishery twice: its landings, and the fish that die after release.

    The second has the weights of its fleet of discards, if it has one.
    """
    structure, fleets = design.structure, design.fleets
    n, twice = structure.n_fisheries, np.tile(np.arange(structure.n_fisheries), 2)
    twice[n + np.array(structure.discards_of, int)] = np.arange(n, structure.n_catches)
    return design._replace(
        structure=replace(structure, n_fisheries=2 * n, discards_of=()),
        fleets=fleets._replace(
            at_timing=fleets.at_timing[twice],
            in_biomass=fleets.in_biomass[twice],
            weight_at_age=fleets.weight_at_age[:, twice],
            weight_at_length=fleets.weight_at_length[twice],
        ),
    )


def _fishing(per_unit: Array, intensity: Array) -> Array:
    return per_unit * jnp.tile(intensity, 2)[:, None, None, None]


def _catch(design: Design, year: Processes, population: Population) -> tuple[Array, Array]:
    caught = predict(design, one_year(year), one_year(population))
    return caught.biomass.sum((0, 2)).reshape(2, -1), caught.at_age.sum((0, 2, 3)).reshape(2, -1)


def _by_fate_per_unit(selectivity: Array, policy: Policy, rates: Rates) -> Array:
    """F at an intensity of 1. A size limit acts on the fish that fitted retention would keep."""
    legal = policy.kept[:, None, None]
    dying = (1 - rates.retention) * rates.release_mortality
    dying += rates.retention * (1 - legal) * policy.release_mortality[:, None, None, None]
    return jnp.concatenate([selectivity * rates.retention * legal, selectivity * dying])


def _settle(harvest: Callable, recruits_at: Callable, unfished: Array) -> tuple[Array, ...]:
    """Recruitment, then all that `harvest` gives, in a year whose own spawners give its recruits.

    Fishing before spawning lowers recruitment, and a quota's F depends on how many recruit.
    """

    def again(carry: tuple) -> tuple:
        recruitment = recruits_at(carry[1])
        intensity, capped, unsolved = harvest(recruitment)
        moving = jnp.abs(recruits_at(intensity) / recruitment - 1) > 1e-10
        return recruitment, intensity, capped, unsolved, moving, carry[5] + 1

    recruitment, intensity, capped, unsolved, moving, _ = lax.while_loop(
        lambda carry: carry[4] & (carry[5] < MAX_ROUNDS),
        again,
        (0.0, unfished, False, False, True, 0),
    )
    return recruitment, intensity, capped, unsolved | moving


def _fish(
    design: Design,
    state: State,
    year: Processes,
    policy: Policy,
    luck: Luck,
    rates: Rates,
    spawn: Callable[[Array], Array] | None,
) -> tuple[State, Outcome]:
    """One year under a policy. `year.fishing` arrives as each fishery's selectivity.

    With no lag, `spawn` gives the year's recruits from the SSB of its older fish.
    """
    per_unit = _by_fate_per_unit(year.fishing, policy, rates)
    year = year._replace(fishing=jnp.zeros_like(per_unit))
    _, unfished = advance(design, state, year)

    alone = jnp.eye(len(rates.current))
    unit_f = jax.vmap(lambda x: f_at_age(design, unfished.shares, _fishing(per_unit, x)))(alone)
    m, timing = unfished.z, design.biology.spawning_timing
    fecundity = fecundity_at_age(design, one_year(year), one_year(unfished))[0]

    def fished(stock: Population, intensity: Array) -> Population:
        f = (intensity[:, None, None] * unit_f).sum(0)
        return stock._replace(f=f, z=m + f)

    def ssb(stock: Population) -> Array:
        return ssb_at_age(design, one_year(stock), fecundity)[0]

    def to_spr(f: Array) -> Array:
        return spr_multiple(m[0], f[0], fecundity, timing, policy.spr)

    def harvest(recruitment: Array) -> tuple[Array, Array, Array]:
        stock = unfished._replace(numbers=unfished.numbers.at[:, 0].set(recruitment / len(m)))

        def landings(intensity: Array) -> Array:
            own = year._replace(fishing=_fishing(per_unit, intensity))
            biomass, numbers = _catch(design, own, fished(stock, intensity))
            return jnp.where(policy.quota_in_biomass, biomass[0], numbers[0])

        gear = Gear(
            current=rates.current,
            catchability=rates.catchability * luck.catchability,
            f=unit_f,
            fbar=mean_f(design, stock._replace(f=unit_f))[:, 0],
            m=m,
            spr_multiple=lambda f: lax.cond(policy.joint == SPR, to_spr, lambda _: 1.0, f),
            landings=landings,
        )
        share = rule_share(policy, ssb(stock).sum() * luck.assessment)
        return intensities(policy, gear, share * luck.implementation)

    if spawn is None:
        intensity, capped, unsolved = harvest(year.recruitment)
    else:
        recruitment, intensity, capped, unsolved = _settle(
            harvest, lambda x: spawn(ssb(fished(unfished, x))[1:].sum()), 0 * rates.current
        )
        year = year._replace(recruitment=recruitment)

    # Given F by age, the year's length distributions need not be worked out a second time.
    by_age = (intensity[:, None, None] * unit_f)[..., None]
    state, population = advance(design, state, year._replace(fishing=by_age))
    population = population._replace(shares=unfished.shares)
    year = year._replace(fishing=_fishing(per_unit, intensity))
    series = summarise(design, one_year(year), one_year(population))
    series = series._replace(f_spr=series.f_spr.T, f_ratio=series.f_ratio.T)
    f, counted = population.f[0], design.fbar_ages > 0
    highest, lowest = f.max(where=counted, initial=0.0), f.min(where=counted, initial=jnp.inf)
    uneven = (highest - lowest) / (highest + TINY)
    return state, Outcome(
        Series(*(x[0] for x in series)), *_catch(design, year, population), capped, unsolved, uneven
    )


def project(
    design: Design,
    values: Array,
    state: State,
    spawned: Array,
    curve: Curve,
    luck: Luck,
    sources: Sources,
    policy: Policy,
) -> Outcome:
    """`spawned` is the SSB of the years whose young have yet to recruit, oldest first.

    Its length is the lag, which may be 0.
    """
    n, found = design.structure.n_fisheries, look_up(values, design.positions)
    usual = blend(unpack(design, values)[1], sources.biology)
    selectivity = fleet_selectivity(design, found.curves)
    chosen = sources.selectivity, jnp.arange(n)
    retention, mortality = release(design, selectivity)
    processes = usual._replace(
        recruitment=luck.recruitment,
        recruit_length=usual.recruit_length * luck.recruit_length,
        linf=usual.linf * luck.linf,
        k=usual.k * luck.k,
        fishing=selectivity[chosen],
        survey_catchability=usual.survey_catchability[:, :0],
        survey_selectivity=usual.survey_selectivity[:, :0],
        recorded=None,
    )
    current = (found.catchability[..., 0] * design.effort)[sources.fishing, jnp.arange(n)]
    design = _by_fate(design)

    def step(carry: tuple, inputs: tuple) -> tuple:
        (state, spawned), (own, year, on_curve, policy, luck, rates) = carry, inputs

        def spawn(ssb: Array) -> Array:
            # With no fish at all, a flat curve and means weighted by numbers would be 0 / 0.
            expected = jnp.where(on_curve, recruits(curve, jnp.maximum(ssb, TINY)), 1.0)
            return jnp.maximum(luck.recruitment * expected, TINY)

        if len(spawned):
            year = year._replace(recruitment=spawn(spawned[0]))
        own_year = None if len(spawned) else spawn
        state, outcome = _fish(in_year(design, own), state, year, policy, luck, rates, own_year)
        return (state, jnp.append(spawned, outcome.series.ssb)[1:]), outcome

    own = blend(schedules(design), sources.biology)
    mortality = jnp.where(mortality > LEAST_MORTALITY, mortality, 0.0)
    mortality = jnp.broadcast_to(mortality, (len(current), *mortality.shape))
    rates = Rates(current, values[sources.catchability], retention[chosen], mortality)
    inputs = own, processes, sources.on_curve, policy, luck, rates
    return lax.scan(step, (state, spawned), inputs)[1]
