"""Yield in equilibrium, and the reference points that lie on its curves."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sca.dynamics.derived import mean_f
from sca.dynamics.design import Array, Design
from sca.dynamics.observations import predict
from sca.dynamics.population import advance, run
from sca.dynamics.processes import State
from sca.dynamics.spawning import fecundity_at_age, ssb_at_age
from sca.dynamics.steady import steady_stock
from sca.dynamics.stock_recruit import equilibrium_recruits
from sca.dynamics.unpacking import unpack
from sca.dynamics.years import blend, blend_processes, in_year, one_year, schedules, with_fishing_of
from sca.forms.recruitment import Curve

# Fully selected F at which to look for a bracket. A curve that is highest at the end has no peak.
GRID = np.append(0.0, np.geomspace(1e-3, 1e3, 40))
HALVINGS = 30


class Levels(NamedTuple):
    """The stock in equilibrium at some levels of F. Recruits are of both sexes."""

    fbar: Array  # that this fishing gives the stock of the chosen years
    settled_fbar: Array  # that it gives the stock in equilibrium
    yield_per_recruit: Array  # biomass per unit of numbers
    ssb_per_recruit: Array
    recruitment: Array
    catch: Array
    ssb: Array


class Equilibria(NamedTuple):
    points: Levels  # unfished, current, F0.1, Fmax, F = M, Fmsy, F95, then each SPR target
    curves: Levels  # at each fbar that was asked for


def _bisect(below: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where `below` turns from true to false."""

    def halve(_: int, ends: tuple) -> tuple:
        middle = (ends[0] + ends[1]) / 2
        up = below(middle)
        return jnp.where(up, middle, ends[0]), jnp.where(up, ends[1], middle)

    return sum(lax.fori_loop(0, HALVINGS, halve, (low, high))) / 2


def _peak(heights: Array) -> tuple[Array, Array]:
    """The highest point of the grid, and whether the curve falls again after it."""
    return jnp.argmax(heights), heights.max() > heights[-1] * (1 + 1e-9)


def _search(at: Callable[[Array], Levels], spr_targets: Array) -> Array:
    """Fully selected F at F0.1, Fmax, Fmsy, F95 and each SPR; NaN for each that does not exist."""
    grid = jnp.asarray(GRID)

    def with_slopes(f: Array) -> tuple[Levels, Levels]:
        return jax.jvp(at, (f,), (jnp.ones_like(f),))

    levels, slopes = with_slopes(grid)
    tenth = slopes.yield_per_recruit[0] / 10
    flat = slopes.yield_per_recruit < tenth
    fmax, has_fmax = _peak(levels.yield_per_recruit)
    fmsy, has_fmsy = _peak(levels.catch)
    goals = spr_targets * levels.ssb_per_recruit[0]
    reached = levels.ssb_per_recruit < goals[:, None]

    def too_low(f: Array) -> Array:
        level, slope = with_slopes(f)
        rising = jnp.append(slope.yield_per_recruit[:2], slope.catch[2]) > jnp.array([tenth, 0, 0])
        return jnp.append(rising, level.ssb_per_recruit[3:] > goals)

    low = jnp.append(jnp.array([jnp.argmax(flat), fmax, fmsy]), jnp.argmax(reached, 1)) - 1
    high = (low + 1).at[1:3].add(1)  # a peak may lie on either side of the highest point
    found = _bisect(too_low, *grid[jnp.clip(jnp.stack([low, high]), 0, len(grid) - 1)])
    nearly = 0.95 * at(found[2:3]).catch
    f95 = _bisect(lambda f: at(f).catch < nearly, jnp.zeros(1), found[2:3])
    exists = jnp.append(jnp.array([flat.any(), has_fmax, has_fmsy, has_fmsy]), reached.any(1))
    return jnp.where(exists, jnp.concatenate([found[:3], f95, found[3:]]), jnp.nan)


def equilibria(
    design: Design,
    values: Array,
    curve: Curve,
    weights: Array,
    fbars: Array,
    recruits_spawn: Array,
    fishing_years: Array = None,
) -> Equilibria:
    """Reference points under the mean growth, weights, M and F of some years.

    Each is the stock that a projection under those rates would settle at, in its lengths too.

    `weights` gives each fitted year's part in the mean. A point is a multiple of those years'
    fishing, and is reported as the same multiple of their fbar for the spawning sex.
    `recruits_spawn` is false for a curve whose SSB leaves out the first age. `fishing_years`
    names, by year and fishery, the fitted year whose fishing stands in for it.
    """
    first, processes = unpack(design, values)
    _, fitted = run(design, first, processes)
    if fishing_years is not None:
        processes = with_fishing_of(design, processes, fishing_years)
    year = blend_processes(design, processes, weights)
    numbers, length = blend((fitted.numbers, fitted.mean_length), weights)
    design = in_year(design, blend(schedules(design), weights))
    _, current = advance(design, State(numbers[:, 1:], length[:, 1:]), year)

    apical = current.f.max()
    unit_fbar = mean_f(design, current)[0] / apical

    @jax.vmap
    def at(f: Array) -> Levels:
        fished = year._replace(fishing=year.fishing * (f / apical))
        stock = steady_stock(design, fished, year.linf, year.k)
        fished, stock = one_year((fished, stock))
        caught = predict(design, fished, stock).biomass[0, : design.structure.n_fisheries].sum()
        ssb = ssb_at_age(design, stock, fecundity_at_age(design, fished, stock))[0]
        recruits = equilibrium_recruits(curve, ssb[1:].sum() + recruits_spawn * ssb[0])
        return Levels(
            fbar=f * unit_fbar,
            settled_fbar=mean_f(design, stock)[0, 0],
            yield_per_recruit=caught,
            ssb_per_recruit=ssb.sum(),
            recruitment=recruits,
            catch=recruits * caught,
            ssb=recruits * ssb.sum(),
        )

    found = _search(at, design.spr_targets)
    m = jnp.broadcast_to(year.natural_mortality, current.f.shape)
    f_m = mean_f(design, current._replace(f=m))[0] / unit_fbar
    points = jnp.concatenate([jnp.array([0.0, apical]), found[:2], f_m[None], found[2:]])
    levels = at(jnp.append(points, fbars / unit_fbar))
    return Equilibria(
        Levels(*(x[: len(points)] for x in levels)), Levels(*(x[len(points) :] for x in levels))
    )
