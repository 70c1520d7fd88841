"""Yield in equilibrium, and the reference points that lie on its curves."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Bool, Float, Int, Real

from sca.dynamics.area_recruits import sustained
from sca.dynamics.arrays import Array, Each, Flag, Index, Scalar, Values
from sca.dynamics.by_area import area_series, mean_f_by_area
from sca.dynamics.design import Design
from sca.dynamics.observations import predict
from sca.dynamics.population import Population, expose, mean_f, run
from sca.dynamics.processes import Processes
from sca.dynamics.settlement import area_shares, as_usual, with_recruits
from sca.dynamics.spawning import fecundity_in_year, ssb_at_age
from sca.dynamics.steady import resettled, steady_stock
from sca.dynamics.unpacking import unpack
from sca.dynamics.years import blend, blend_processes, in_year, one_year, schedules, with_fishing_of
from sca.forms.arrays import TINY
from sca.forms.recruitment import Curve

# Fully selected F at which to look for a bracket. A curve that is highest at the end has no peak.
GRID = np.append(0.0, np.geomspace(1e-3, 1e3, 40))
HALVINGS = 30

ByF = Float[Array, "..."]


class Levels(NamedTuple):
    """The stock in equilibrium at some levels of F. Recruits are of both sexes."""

    fbar: ByF  # that this fishing gives the stock of the chosen years
    settled_fbar: ByF  # that it gives the stock in equilibrium
    yield_per_recruit: ByF  # biomass per unit of numbers
    ssb_per_recruit: ByF
    recruitment: ByF
    catch: ByF
    ssb: ByF


class Settling(NamedTuple):
    at: Callable[[ByF], Levels]  # takes fully selected F
    apical: Scalar  # the chosen years' own
    unit_fbar: Scalar  # their fbar at a fully selected F of 1
    mean_m: Scalar  # over the fbar ages
    in_areas: Callable[[ByF], Levels]  # as `at`, with a last axis of area, if the stock has them


class Equilibria(NamedTuple):
    points: Levels  # unfished, current, F0.1, Fmax, F = M, Fmsy, F95, then each SPR target
    curves: Levels  # at each fbar that was asked for
    by_area: Levels | None = None  # at the points. Amounts per recruit are for one of the stock's


def _bisect(below: Callable, low: Each, high: Each) -> Each:
    """Where `below` turns from true to false."""

    def halve(_: Index, ends: tuple) -> tuple:
        middle = (ends[0] + ends[1]) / 2
        up = below(middle)
        return jnp.where(up, middle, ends[0]), jnp.where(up, ends[1], middle)

    return sum(lax.fori_loop(0, HALVINGS, halve, (low, high))) / 2


def _peak(heights: Float[Array, " grid"]) -> tuple[Index, Flag]:
    """The highest point of the grid, and whether the curve falls again after it."""
    return jnp.argmax(heights), heights.max() > heights[-1] * (1 + 1e-9)


def _search(at: Callable[[ByF], Levels], spr_targets: Float[Array, " target"]) -> ByF:
    """Fully selected F at F0.1, Fmax, Fmsy, F95 and each SPR; NaN for each that does not exist."""
    grid = jnp.asarray(GRID)

    def with_slopes(f: ByF) -> tuple[Levels, Levels]:
        return jax.jvp(at, (f,), (jnp.ones_like(f),))

    levels, slopes = with_slopes(grid)
    tenth = slopes.yield_per_recruit[0] / 10
    flat = slopes.yield_per_recruit < tenth
    fmax, has_fmax = _peak(levels.yield_per_recruit)
    fmsy, has_fmsy = _peak(levels.catch)
    goals = spr_targets * levels.ssb_per_recruit[0]
    reached = levels.ssb_per_recruit < goals[:, None]

    # One bisection finds them all, each between its own two points of the grid, to compile once.
    def too_low(f: Float[Array, " point"]) -> Bool[Array, " point"]:
        level, slope = with_slopes(f)
        gain = slope.yield_per_recruit
        before_peaks = jnp.array([gain[0] > tenth, gain[1] > 0, slope.catch[2] > 0])
        return jnp.append(before_peaks, level.ssb_per_recruit[3:] > goals)

    low = jnp.append(jnp.array([jnp.argmax(flat), fmax, fmsy]), jnp.argmax(reached, 1)) - 1
    high = (low + 1).at[1:3].add(1)  # a peak may lie on either side of the highest point
    found = _bisect(too_low, grid[jnp.maximum(low, 0)], grid[jnp.minimum(high, len(grid) - 1)])
    nearly = 0.95 * at(found[2:3]).catch
    f95 = _bisect(lambda f: at(f).catch < nearly, jnp.zeros(1), found[2:3])
    exists = jnp.append(jnp.array([flat.any(), has_fmax, has_fmsy, has_fmsy]), reached.any(1))
    return jnp.where(exists, jnp.concatenate([found[:3], f95, found[3:]]), jnp.nan)


def settling(
    design: Design,
    values: Values,
    curve: Curve,
    weights: Float[Array, " year"],
    recruits_spawn: Flag,
    fishing_years: Int[Array, "year fishery"] | None = None,
) -> Settling:
    """The stock at any F, under the mean rates of some years. See `equilibria`."""
    first, processes = unpack(design, values)
    _, fitted = run(design, first, processes)
    if fishing_years is not None:
        processes = with_fishing_of(design, processes, fishing_years)
    year = as_usual(design, blend_processes(design, processes, weights))
    numbers, length = blend((fitted.numbers, fitted.mean_length), weights)
    design = in_year(design, blend(schedules(design), weights))
    current = expose(design, year, numbers, length)

    apical = current.f.max()
    unit_fbar = mean_f(design, current)[0] / apical

    def per_recruit(fished: Processes, stock: Population, by_area: bool) -> tuple[ByF, ByF, ByF]:
        """The landings, the SSB and the fbar."""
        if by_area:
            each = area_series(design, one_year(fished), one_year(stock))
            return each.catch[0], each.ssb[0], each.fbar[0, :, 0]
        by_fleet = predict(design, one_year(fished), one_year(stock)).biomass[0]
        ssb = ssb_at_age(design, stock, fecundity_in_year(design, fished, stock))
        return by_fleet[: design.structure.n_fisheries].sum(), ssb.sum(), mean_f(design, stock)[0]

    def levels(f: Scalar, by_area: bool) -> Levels:
        fished = year._replace(fishing=year.fishing * (f / apical))
        stock = steady_stock(design, fished, year.linf, year.k)
        recruits = sustained(design, curve, fished, stock, recruits_spawn)
        usual = settled = per_recruit(fished, stock, by_area)
        if jnp.ndim(recruits):  # each area's own curve sets its share of them
            fished = with_recruits(design, fished, recruits + TINY)
            recruits = recruits.sum()
            settled = per_recruit(fished, resettled(design, fished, stock), by_area)
        return Levels(
            fbar=f * (mean_f_by_area(design, current)[:, 0] / apical if by_area else unit_fbar),
            settled_fbar=settled[2],
            yield_per_recruit=usual[0],
            ssb_per_recruit=usual[1],
            recruitment=recruits * area_shares(design, fished) if by_area else recruits,
            catch=recruits * settled[0],
            ssb=recruits * settled[1],
        )

    at, in_areas = (jax.vmap(partial(levels, by_area=by_area)) for by_area in (False, True))
    m = jnp.broadcast_to(year.natural_mortality, current.f.shape)
    return Settling(at, apical, unit_fbar, mean_f(design, current._replace(f=m))[0], in_areas)


def equilibria(
    design: Design,
    values: Values,
    curve: Curve,
    weights: Float[Array, " year"],
    fbars: Real[Array, " fbar"],
    recruits_spawn: Flag,
    fishing_years: Int[Array, "year fishery"] | None = None,
) -> Equilibria:
    """Reference points under the mean growth, weights, M and F of some years.

    Each is the stock that a projection under those rates would settle at, in its lengths too.

    `weights` gives each fitted year's part in the mean. A point is a multiple of those years'
    fishing, and is reported as the same multiple of their fbar for the spawning sex.
    `recruits_spawn` is false for a curve whose SSB leaves out the first age. `fishing_years`
    names, by year and fishery, the fitted year whose fishing stands in for it.
    """
    at, apical, unit_fbar, mean_m, in_areas = settling(
        design, values, curve, weights, recruits_spawn, fishing_years
    )
    found = _search(at, design.spr_targets)
    f_m = mean_m / unit_fbar
    points = jnp.concatenate([jnp.array([0.0, apical]), found[:2], f_m[None], found[2:]])
    levels = at(jnp.append(points, fbars / unit_fbar))
    return Equilibria(
        points=Levels(*(x[: len(points)] for x in levels)),
        curves=Levels(*(x[len(points) :] for x in levels)),
        by_area=None if design.areas is None else in_areas(points),
    )
