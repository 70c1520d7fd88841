"""The F that takes a year's catch, by the hybrid method or by Pope's approximation."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, ByFishery, BySexAge, Each, Index, Scalar
from sca.dynamics.design import Design
from sca.dynamics.observations import exploited
from sca.dynamics.periods import PeriodCurves, each_year
from sca.dynamics.population import over_lengths
from sca.dynamics.processes import Processes

MOST_HARVESTED = 0.95
SHARPNESS = 500  # a value that is just at its cap is lowered by 0.14%
FEWEST_LEFT = 0.01  # under Pope's approximation, the share of an age below which fishing eases


class Exposure(NamedTuple):
    """What each fishery does to one fish. A fishery whose F is solved has an F of 1 here."""

    f: Float[Array, "*year fishery sex age"]
    landed: Float[Array, "*year fishery sex age"]  # in the measure of its catch


def exposure(
    design: Design,
    processes: Processes,
    shares: Float[Array, "#year sex age timing length"],
    curves: PeriodCurves | None = None,
) -> Exposure:
    """`curves` are those behind `processes`. They save work where one year's `shares` serve all."""
    fleets, n, rates = design.fleets, design.structure.n_fisheries, curves or processes

    def at_age(by_length: Float[Array, "_period fishery _sex _age _length"]) -> Array:
        found = over_lengths(design, shares, by_length)
        if curves is None:
            return found
        assert processes.intensity is not None
        return each_year(design, found) * processes.intensity[..., None, None]

    kept = rates.fishing if rates.recorded is None else rates.fishing * rates.recorded[:, :n]
    f, numbers = at_age(rates.fishing), at_age(kept)
    biomass = at_age(kept * fleets.weight_at_length[:n, :, None])
    biomass += numbers * fleets.weight_at_age[:, :n]
    landed = jnp.where(fleets.in_biomass[:n, None, None], biomass, numbers)
    factor = 1.0 if processes.age_factor is None else processes.age_factor[:, :n]
    return Exposure(f * factor, landed * factor)


def _each(exposed: Float[Array, "fishery sex age"], fish: BySexAge) -> ByFishery:
    return (exposed * fish).sum((1, 2))


def total_f(own: Exposure, multiple: ByFishery) -> BySexAge:
    return (multiple[:, None, None] * own.f).sum(0)


def _over(catch: Each, fish: Each) -> Each:
    """A ratio that stays finite where there is no catch, or there are no fish."""
    return catch / jnp.where(catch > 0, fish + 1e-12 * catch, 1.0)


def _capped(value: Each, cap: Each) -> Each:
    """The lesser of the two, with the corner rounded.

    Stock Synthesis's own curve overshoots just below the cap. That puts a ridge in the objective,
    with a mode on each side of it.
    """
    value = jnp.minimum(value, 2 * cap)
    return value - cap * jax.nn.softplus(SHARPNESS * (value / cap - 1)) / SHARPNESS


def _joined(value: Each, cap: Each, turn: Each) -> Each:
    """Stock Synthesis's own, which passes from the value to the cap at about `turn`."""
    share = jax.nn.sigmoid(-30 * (value - turn))
    return share * value + (1 - share) * cap


def hybrid(
    own: Exposure,
    numbers: BySexAge,
    m: Float[Array, "#sex #age"],
    catch: ByFishery,
    max_f: Scalar,
    rounds: int,
    areas: Float[Array, "fishery sex"] | None = None,
    years: Scalar = 1.0,
    joined: bool = False,
) -> ByFishery:
    """The factor on each fishery's exposure: its F, or 1 where `catch` is 0 and it is not solved.

    Pope's approximation is tuned a fixed number of times, so that F is smooth in the parameters.
    `m` and `max_f` are rates a year, and the fishing lasts for that many `years`.
    """

    def capped(value: Each, cap: Each, turn: Each) -> Each:
        return _joined(value, cap, turn) if joined else _capped(value, cap)

    solved, m = catch > 0, m * years
    harvested = _over(catch, 0.1 * catch + _each(own.landed, numbers * jnp.exp(-m / 2)))
    f = -jnp.log1p(-capped(harvested, MOST_HARVESTED, MOST_HARVESTED))
    other_deaths = m + total_f(own, jnp.where(solved, 0.0, 1.0))

    def tuned(_: Index, f: ByFishery) -> ByFishery:
        f = jnp.where(solved, f, 0.0)
        fishing = total_f(own, f)
        taken = f * _each(own.landed, numbers * exploited(other_deaths + fishing))
        # Z is moved first by as much as the catch is missed, which makes few rounds enough.
        if areas is None:
            missed = _over(catch.sum(), taken.sum())
        else:
            missed = _over(catch @ areas, taken @ areas)[:, None]
        z = other_deaths + fishing * missed
        rate = _over(catch, _each(own.landed, numbers * exploited(z))) / years
        return years * capped(rate, max_f, 0.95 * max_f)

    # A loop of JAX's own is compiled once, where one of Python's would be for every round.
    return jnp.where(solved, jax.lax.fori_loop(0, rounds - 1, tuned, f), 1.0)


def harvest_rates(
    own: Exposure, numbers: BySexAge, m: Float[Array, "#sex #age"], catch: ByFishery
) -> ByFishery:
    """Pope's: the share of the selected fish that is taken, all at once at midyear."""
    return _over(catch, _each(own.landed, numbers * jnp.exp(-m / 2)))


def f_per_harvest(harvested: BySexAge) -> BySexAge:
    """The F that leaves as many fish as a harvest does, over that harvest."""
    # A catch that the stock cannot give is not taken in full, and the catch's term objects.
    excess = jnp.maximum(harvested - (1 - FEWEST_LEFT), 0.0)
    some = jnp.maximum(harvested, 1e-12)
    f = -jnp.log1p(-jnp.minimum(some, 1 - FEWEST_LEFT)) + jnp.log1p(excess / FEWEST_LEFT)
    return f / some
