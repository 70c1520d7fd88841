"""Straightening the ridge that a closely known catch makes.

Such a catch fixes F times the fish that the gear can reach. Those are a sum over year classes, so
in the logs the ridge bends by many times its own width. The sampler therefore moves in how far each
log F strays from the one that would take the mode's catch, which Stock Synthesis's "hybrid" method
finds in a few rounds. That F depends only on earlier years' strays, so the Jacobian is 1, however
roughly it is found.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.observations import exploited
from sca.dynamics.population import advance, f_at_age
from sca.dynamics.processes import State
from sca.dynamics.unpacking import unpack
from sca.forms.arrays import TINY
from sca.inference.mode.loose_catches import closely_known
from sca.posterior.density import Density
from sca.posterior.transforms import constrain, place

ROUNDS = 3
FARTHEST = 5.0  # that log F is moved


class TightCatches(NamedTuple):
    """By year and fishery."""

    coordinate: Array  # of its F or catchability; any one where it is not tight
    tight: Array
    log_catch: Array  # at the mode


def find_tight_catches(density: Density) -> TightCatches | None:
    """Those whose year has an F or a catchability to itself."""
    design, transform = density.design, density.transform
    catch, n = design.data["catch"], design.structure.n_fisheries
    positions = design.positions.catchability
    sexes = 1 if positions.shape[2] == 1 else 3  # two sexes are also looked up together
    known = closely_known(density)
    if catch.parts is not None:  # a mean over years fixes no one year's F
        known &= np.bincount(catch.parts.slot) == 1
    close = catch.lookups[: len(known)][known] // sexes
    tight = np.isin(np.arange(design.effort.size), close).reshape(design.effort.shape)[:, :n]
    own = positions[:, :n, 0]
    years = np.bincount(
        own[(own >= 0) & (design.effort[:, :n] > 0)], minlength=len(transform.width)
    )
    tight &= (own >= 0) & ((years == 1) & transform.exponential & (transform.origin == 0))[own]
    for stage in transform.computation.stages if transform.computation else ():
        tight &= ~np.isin(own, stage.sources)  # other years follow from it
    if not tight.any():
        return None
    return TightCatches(transform.source[own], tight.astype(float), np.zeros(tight.shape))


def follow_catches(
    density: Density, catches: TightCatches, mode: Array, sheared: Array
) -> tuple[Array, Array]:
    """The density's coordinates, and the log catches that the mode's Fs would take."""
    design, transform, n = density.design, density.transform, density.design.structure.n_fisheries
    strays = catches.tight * (sheared - mode)[catches.coordinate]
    at_mode = sheared.at[catches.coordinate].add(-strays)
    first, processes = unpack(design, place(transform, constrain(transform, at_mode)[0]))
    fleets, alone = design.fleets, jnp.eye(n)[..., None, None, None]
    weight = fleets.weight_at_age[:, :n, ..., None] + fleets.weight_at_length[:n, :, None]
    landing = processes.fishing * jnp.where(fleets.in_biomass[:n, None, None, None], weight, 1.0)
    landing *= 1.0 if processes.recorded is None else processes.recorded[:, :n]

    def step(state: State, inputs: tuple) -> tuple[State, tuple[Array, Array]]:
        year, landing, stray, tight, goal = inputs
        stock = advance(design, state, year)[1]

        def by_fishery(rate: Array) -> Array:
            return jax.vmap(
                lambda one: f_at_age(design, stock.shares, rate * one, year.age_factor)
            )(alone)

        f, reached = by_fishery(year.fishing), by_fishery(landing) * stock.numbers

        def log_catch(shift: Array) -> Array:
            z = year.natural_mortality + (jnp.exp(shift)[:, None, None] * f).sum(0)
            return shift + jnp.log((reached * exploited(z)).sum((1, 2)) + TINY)

        shift = jnp.zeros(n)
        for _ in range(ROUNDS):
            shift = jnp.clip(shift + tight * (goal - log_catch(shift)), -FARTHEST, FARTHEST)
        fishing = (jnp.exp(shift + stray)[:, None, None] * f)[..., None]
        fished = year._replace(fishing=fishing, age_factor=None)
        return advance(design, state, fished)[0], (shift, log_catch(jnp.zeros(n)))

    inputs = processes, landing, strays, catches.tight, catches.log_catch
    shifts, log_catch = lax.scan(step, first, inputs)[1]
    return sheared.at[catches.coordinate].add(shifts), log_catch
