"""The F that takes a year's catch, by the hybrid method or by Pope's approximation."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, ByFishery, BySexAge, Each, Scalar
from sca.dynamics.design import Design
from sca.dynamics.observations import exploited
from sca.dynamics.population import over_lengths
from sca.dynamics.processes import Processes
from sca.forms.arrays import TINY

MOST_HARVESTED = 0.95
FEWEST_LEFT = 0.01  # under Pope's approximation, the share of an age below which fishing eases


class Exposure(NamedTuple):
    """What each fishery does to one fish. A fishery whose F is solved has an F of 1 here."""

    f: Float[Array, "*year fishery sex age"]
    landed: Float[Array, "*year fishery sex age"]  # in the measure of its catch


def exposure(
    design: Design, processes: Processes, shares: Float[Array, "#year sex age timing length"]
) -> Exposure:
    fleets, n, killed = design.fleets, design.structure.n_fisheries, processes.fishing
    kept = killed if processes.recorded is None else killed * processes.recorded[:, :n]
    f, numbers = over_lengths(design, shares, killed), over_lengths(design, shares, kept)
    biomass = over_lengths(design, shares, kept * fleets.weight_at_length[:n, :, None])
    biomass += numbers * fleets.weight_at_age[:, :n]
    landed = jnp.where(fleets.in_biomass[:n, None, None], biomass, numbers)
    factor = 1.0 if processes.age_factor is None else processes.age_factor[:, :n]
    return Exposure(f * factor, landed * factor)


def _each(exposed: Float[Array, "fishery sex age"], fish: BySexAge) -> ByFishery:
    return (exposed * fish).sum((1, 2))


def total_f(own: Exposure, multiple: ByFishery) -> BySexAge:
    return (multiple[:, None, None] * own.f).sum(0)


def _capped(value: Each, near: Each, cap: Each) -> Each:
    """A smooth stand-in for the lesser of `value` and `cap`, which sets in about `near`."""
    below = jax.nn.sigmoid(30 * (near - value))
    return below * value + (1 - below) * cap


def hybrid(
    own: Exposure,
    numbers: BySexAge,
    m: Float[Array, "#sex #age"],
    catch: ByFishery,
    max_f: Scalar,
    rounds: int,
) -> ByFishery:
    """The factor on each fishery's exposure: its F, or 1 where `catch` is 0 and it is not solved.

    Pope's approximation is tuned a fixed number of times, so that F is smooth in the parameters.
    """
    solved = catch > 0
    harvested = catch / (0.1 * catch + _each(own.landed, numbers * jnp.exp(-m / 2)) + TINY)
    f = -jnp.log1p(-_capped(harvested, MOST_HARVESTED, MOST_HARVESTED))
    other_deaths = m + total_f(own, jnp.where(solved, 0.0, 1.0))
    for _ in range(rounds - 1):
        f = jnp.where(solved, f, 0.0)
        fishing = total_f(own, f)
        taken = f * _each(own.landed, numbers * exploited(other_deaths + fishing))
        # Z is moved first by as much as the catch is missed, which makes few rounds enough.
        z = other_deaths + fishing * catch.sum() / (
            taken.sum() + 1e-12 * catch.sum() + (~solved.any())
        )
        f = catch / (_each(own.landed, numbers * exploited(z)) + 1e-12 * catch + ~solved)
        f = _capped(f, MOST_HARVESTED * max_f, max_f)
    return jnp.where(solved, f, 1.0)


def harvest_rates(
    own: Exposure, numbers: BySexAge, m: Float[Array, "#sex #age"], catch: ByFishery
) -> ByFishery:
    """Pope's: the share of the selected fish that is taken, all at once at midyear."""
    present = _each(own.landed, numbers * jnp.exp(-m / 2))
    return catch / (present + 1e-12 * catch + (catch == 0))


def f_per_harvest(harvested: BySexAge) -> BySexAge:
    """The F that leaves as many fish as a harvest does, over that harvest."""
    # A catch that the stock cannot give is not taken in full, and the catch's term objects.
    excess = jnp.maximum(harvested - (1 - FEWEST_LEFT), 0.0)
    some = jnp.maximum(harvested, 1e-12)
    f = -jnp.log1p(-jnp.minimum(some, 1 - FEWEST_LEFT)) + jnp.log1p(excess / FEWEST_LEFT)
    return f / some
