"""The equilibrium of areas that each have their own curve, and send one another spawners."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Float

from sca.dynamics.arrays import Array, Flag, Index, Recruits
from sca.dynamics.design import Design
from sca.dynamics.population import Population
from sca.dynamics.processes import Processes
from sca.dynamics.settlement import with_recruits
from sca.dynamics.spawning import fecundity_in_year, parents, ssb_at_age, ssb_by_area
from sca.dynamics.steady import resettled
from sca.dynamics.stock_recruit import equilibrium_recruits, recruits
from sca.forms.arrays import TINY
from sca.forms.recruitment import Curve

STEPS = 40  # each at least halves the error, even where a stock is on the brink of collapse
TOLERANCE = 1e-8

ByArea = Float[Array, " area"]


def by_birthplace(design: Design, year: Processes, stock: Population) -> Any:
    """Along a new first axis, the `Population` that one recruit a year in each area leaves."""

    def from_area(one: ByArea) -> Population:
        return resettled(design, with_recruits(design, year, one), stock)

    return jax.vmap(from_area)(jnp.eye(design.structure.n_areas))


def sustained(
    design: Design, curve: Curve, year: Processes, stock: Population, recruits_spawn: Flag
) -> Recruits:
    """The recruits at which a stock in equilibrium replaces itself: in all, or in each area."""
    fecundity = fecundity_in_year(design, year, stock)

    def spawned(stock: Population) -> Recruits:
        return parents(ssb_by_area(design, stock, fecundity), recruits_spawn)

    if not jnp.ndim(curve.alpha):
        return equilibrium_recruits(
            curve, parents(ssb_at_age(design, stock, fecundity), recruits_spawn)
        )
    return _balanced(curve, jax.vmap(spawned)(by_birthplace(design, year, stock)).T)


def _balanced(curve: Curve, ssb_per_recruit: Float[Array, "area area"]) -> ByArea:
    """By Newton's steps down from the most that each curve gives; NaN if they do not settle.

    A row holds the SSB that one area gains from a recruit of each.
    """

    def surplus(now: ByArea) -> ByArea:
        return recruits(curve, ssb_per_recruit @ now + TINY) - now

    def improve(_: Index, now: ByArea) -> ByArea:
        step = jnp.linalg.solve(jax.jacfwd(surplus)(now), surplus(now))
        return jnp.maximum(now - step, 0.0)

    most = _highest(curve)
    found = lax.fori_loop(0, STEPS, improve, most)
    settled = (jnp.abs(surplus(found)) <= TOLERANCE * most).all()
    return jnp.where(settled, jnp.where(found > TOLERANCE * most, found, 0.0), jnp.nan)


def _highest(curve: Curve) -> ByArea:
    domed, power = curve.gamma > 0, 1.0 if curve.power is None else curve.power
    peak = (jnp.where(domed, curve.gamma, 1.0) * power) ** (-1 / power)
    return jnp.where(domed, recruits(curve, peak), 1 / jnp.where(domed, 1.0, curve.beta))
