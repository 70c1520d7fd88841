"""Yield in equilibrium, and the reference points that lie on its curves."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sca.dynamics.derived import mean_f, weights_at_age
from sca.dynamics.design import Array, Design
from sca.dynamics.observations import predict
from sca.dynamics.per_recruit import spr_multiple, ssb_per_recruit, survivorship
from sca.dynamics.population import advance, run
from sca.dynamics.processes import State
from sca.dynamics.stock_recruit import Curve, equilibrium_recruits
from sca.dynamics.unpacking import unpack
from sca.dynamics.years import blend, blend_processes, in_year, one_year, schedules

# Fully selected F at which to look for a bracket. A curve that is highest at the end has no peak.
GRID = np.append(0.0, np.geomspace(1e-3, 1e3, 40))
HALVINGS = 30


class Levels(NamedTuple):
    """The stock in equilibrium at some levels of F. Recruits are of both sexes."""

    fbar: Array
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


def _yield_points(at: Callable[[Array], Levels]) -> Array:
    """Fully selected F at F0.1, Fmax, Fmsy and F95; NaN for each that does not exist."""
    grid = jnp.asarray(GRID)

    def with_slopes(f: Array) -> tuple[Levels, Levels]:
        return jax.jvp(at, (f,), (jnp.ones_like(f),))

    levels, slopes = with_slopes(grid)
    tenth = slopes.yield_per_recruit[0] / 10
    flat = slopes.yield_per_recruit < tenth
    fmax, has_fmax = _peak(levels.yield_per_recruit)
    fmsy, has_fmsy = _peak(levels.catch)

    def rising(f: Array) -> Array:
        slope = with_slopes(f)[1]
        return jnp.append(slope.yield_per_recruit[:2], slope.catch[2]) > jnp.array([tenth, 0, 0])

    low = jnp.array([jnp.argmax(flat), fmax, fmsy]) - 1
    high = low + jnp.array([1, 2, 2])
    found = _bisect(rising, *grid[jnp.clip(jnp.stack([low, high]), 0, len(grid) - 1)])
    nearly = 0.95 * at(found[2:]).catch
    f95 = _bisect(lambda f: at(f).catch < nearly, jnp.zeros(1), found[2:])
    exists = jnp.array([flat.any(), has_fmax, has_fmsy, has_fmsy])
    return jnp.where(exists, jnp.append(found, f95), jnp.nan)


def equilibria(
    design: Design, values: Array, curve: Curve, weights: Array, fbars: Array, recruits_spawn: Array
) -> Equilibria:
    """Reference points under the mean growth, weights, M and F of some years.

    `weights` gives each fitted year's part in the mean. As for each year's F35%, a point is a
    multiple of that F, and is reported as the same multiple of the spawning sex's fbar.
    `recruits_spawn` is false for a curve whose SSB leaves out the first age.
    """
    first, processes = unpack(design, values)
    _, fitted = run(design, first, processes)
    year = blend_processes(design, processes, weights)
    numbers, length = blend((fitted.numbers, fitted.mean_length), weights)
    design = in_year(design, blend(schedules(design), weights))
    _, current = advance(design, State(numbers[:, 1:], length[:, 1:]), year)

    timing, apical = design.biology.spawning_timing, current.f.max()
    m, pattern = jnp.broadcast_to(year.natural_mortality, current.f.shape), current.f / apical
    fecundity = weights_at_age(design, one_year(year), one_year(current))[1][0]
    unit_fbar = mean_f(design, current)[0] / apical
    of_parents = fecundity.at[0].multiply(recruits_spawn)

    @jax.vmap
    def at(f: Array) -> Levels:
        z = m + f * pattern
        stock = current._replace(numbers=survivorship(z) / len(z), f=f * pattern, z=z)
        fished = year._replace(fishing=year.fishing * (f / apical))
        caught = predict(design, one_year(fished), one_year(stock)).biomass
        per_recruit = caught[0, : design.structure.n_fisheries].sum()
        phi = ssb_per_recruit(z[0], fecundity, timing) / len(z)
        recruits = equilibrium_recruits(curve, ssb_per_recruit(z[0], of_parents, timing) / len(z))
        return Levels(
            f * unit_fbar, per_recruit, phi, recruits, recruits * per_recruit, recruits * phi
        )

    f01, fmax, fmsy, f95 = _yield_points(at)
    f_m = mean_f(design, current._replace(f=m))[0] / unit_fbar
    f_spr = spr_multiple(m[0], pattern[0], fecundity, timing, design.spr_targets)
    points = jnp.append(jnp.array([0.0, apical, f01, fmax, f_m, fmsy, f95]), f_spr)
    levels = at(jnp.append(points, fbars / unit_fbar))
    return Equilibria(
        Levels(*(x[: len(points)] for x in levels)), Levels(*(x[len(points) :] for x in levels))
    )
