"""One draw of the stock, carried through a scenario by the equations that were fitted."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sca.dynamics.derived import Series, mean_f, summarise, weights_at_age
from sca.dynamics.design import Array, Design
from sca.dynamics.expectations import TINY
from sca.dynamics.harvest import SPR, Gear, Policy, intensities, rule_share
from sca.dynamics.observations import predict
from sca.dynamics.per_recruit import spr_multiple
from sca.dynamics.population import Population, advance, f_at_age, run
from sca.dynamics.processes import Processes, State
from sca.dynamics.selectivity import fleet_selectivity
from sca.dynamics.stock_recruit import Curve, recruits
from sca.dynamics.unpacking import look_up, release, unpack
from sca.dynamics.years import blend, in_year, one_year, schedules


class Past(NamedTuple):
    state: State  # at the start of the first projected year
    recruitment: Array  # fitted year
    ssb: Array  # fitted year


class Sources(NamedTuple):
    """By projected year, where in the fit its rates come from."""

    biology: Array  # fitted year: its part in the mean of growth, weights and M
    fishing: Array  # the fitted year whose F a multiplier multiplies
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


def past(design: Design, values: Array, start: Array) -> Past:
    """`start` counts from the first fitted year, and may be the year after the last."""
    first, processes = unpack(design, values)
    last, population = run(design, first, processes)
    earlier = State(population.numbers[..., 1:], population.mean_length[..., 1:])
    state = jax.tree.map(lambda a, b: jnp.concatenate([a, b[None]])[start], earlier, last)
    return Past(state, processes.recruitment, summarise(design, processes, population).ssb)


def _by_fate(design: Design) -> Design:
    """No surveys, and each fishery twice: its landings, and the fish that die after release."""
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


def _fish(
    design: Design, state: State, year: Processes, policy: Policy, luck: Luck, rates: Rates
) -> tuple[State, Outcome]:
    """One year under a policy. `year.fishing` arrives as each fishery's selectivity."""
    # A size limit acts on the fish that the fitted retention would have kept.
    legal = policy.kept[:, None, None]
    kept, dying = rates.retention * legal, (1 - rates.retention) * rates.release_mortality
    dying += rates.retention * (1 - legal) * policy.release_mortality[:, None, None, None]
    per_unit = jnp.concatenate([year.fishing * kept, year.fishing * dying])
    year = year._replace(fishing=jnp.zeros_like(per_unit))
    _, unfished = advance(design, state, year)

    alone = jnp.eye(len(kept))
    unit_f = jax.vmap(lambda x: f_at_age(design, unfished.shares, _fishing(per_unit, x)))(alone)
    m, timing = unfished.z, design.biology.spawning_timing

    def to_spr(f: Array) -> Array:
        fecundity = weights_at_age(design, one_year(year), one_year(unfished))[1][0]
        return spr_multiple(m[0], f[0], fecundity, timing, policy.spr)

    def assessed() -> Array:
        return summarise(design, one_year(year), one_year(unfished)).ssb[0] * luck.assessment

    def landings(intensity: Array) -> Array:
        f = (intensity[:, None, None] * unit_f).sum(0)
        fished = year._replace(fishing=_fishing(per_unit, intensity))
        biomass, numbers = _catch(design, fished, unfished._replace(f=f, z=m + f))
        return jnp.where(policy.quota_in_biomass, biomass[0], numbers[0])

    gear = Gear(
        current=rates.current,
        catchability=rates.catchability * luck.catchability,
        f=unit_f,
        fbar=mean_f(design, unfished._replace(f=unit_f))[:, 0],
        m=m,
        spr_multiple=lambda f: lax.cond(policy.joint == SPR, to_spr, lambda _: 1.0, f),
        landings=landings,
    )
    seen = lax.cond(policy.ssb_trigger > 0, assessed, lambda: 0.0)
    intensity, capped = intensities(policy, gear, rule_share(policy, seen) * luck.implementation)

    # Given F by age, the year's length distributions need not be worked out a second time.
    by_age = (intensity[:, None, None] * unit_f)[..., None]
    state, population = advance(design, state, year._replace(fishing=by_age))
    population = population._replace(shares=unfished.shares)
    year = year._replace(fishing=_fishing(per_unit, intensity))
    series = summarise(design, one_year(year), one_year(population))
    series = series._replace(f_spr=series.f_spr.T, f_ratio=series.f_ratio.T)
    return state, Outcome(
        Series(*(x[0] for x in series)), *_catch(design, year, population), capped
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
    """`spawned` is the SSB of the years whose young have yet to recruit, oldest first."""
    n, found = design.structure.n_fisheries, look_up(values, design.positions)
    usual = blend(unpack(design, values)[1], sources.biology)
    selectivity, chosen = (
        fleet_selectivity(design, found.curves),
        (sources.selectivity, jnp.arange(n)),
    )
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
    current = (found.catchability[..., 0] * design.effort)[sources.fishing, :n]
    design = _by_fate(design)

    def step(carry: tuple, inputs: tuple) -> tuple:
        (state, spawned), (own, year, on_curve, *rest) = carry, inputs
        recruitment = year.recruitment * jnp.where(on_curve, recruits(curve, spawned[0]), 1.0)
        # An empty year class would make means weighted by numbers 0 / 0.
        year = year._replace(recruitment=jnp.maximum(recruitment, TINY))
        state, outcome = _fish(in_year(design, own), state, year, *rest)
        return (state, jnp.append(spawned[1:], outcome.series.ssb)), outcome

    own = blend(schedules(design), sources.biology)
    mortality = jnp.broadcast_to(mortality, (len(current), *mortality.shape))
    rates = Rates(current, values[sources.catchability], retention[chosen], mortality)
    inputs = own, processes, sources.on_curve, policy, luck, rates
    return lax.scan(step, (state, spawned), inputs)[1]
