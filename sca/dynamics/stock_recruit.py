"""Stock-recruit curves, and the recruitment at which a stock replaces itself."""

from typing import NamedTuple

import jax.numpy as jnp

from sca.dynamics.design import Array


class Curve(NamedTuple):
    """Recruits = SSB exp(-gamma SSB) / (alpha + beta SSB).

    Beverton-Holt has gamma 0 and Ricker has beta 0, so one compiled program serves both. Written
    this way, constant recruitment (alpha 0, a steepness of 1) needs no infinite parameter.
    """

    alpha: Array
    beta: Array
    gamma: Array


def from_steepness(form: str, level: Array, steepness: Array, unfished: Array) -> Curve:
    """The curve through `level` recruits, each leaving `unfished` SSB.

    Steepness is the share of that recruitment at a fifth of that SSB. A mean has a steepness of 1.
    """
    if form == "ricker":
        rate = 1.25 * jnp.log(5 * steepness)
        return Curve(unfished * jnp.exp(-rate), 0 * level, rate / (unfished * level))
    share = (1 - steepness) / (4 * steepness)
    return Curve(unfished * share, (1 - share) / level, 0 * level)


def recruits(curve: Curve, ssb: Array) -> Array:
    return ssb * jnp.exp(-curve.gamma * ssb) / (curve.alpha + curve.beta * ssb)


def equilibrium_recruits(curve: Curve, ssb_per_recruit: Array) -> Array:
    """Zero where a recruit leaves too little SSB to replace itself."""
    # Constant recruitment must outlast an SSB that rounds to 0, or yield would seem to peak there.
    constant = jnp.equal(curve.alpha, 0)
    persists = constant | (ssb_per_recruit > curve.alpha)
    phi = jnp.where(persists & ~constant, ssb_per_recruit, 1.0)
    ricker = curve.gamma > 0
    ssb = jnp.where(
        ricker,
        jnp.log(phi / jnp.where(ricker, curve.alpha, 1.0)) / jnp.where(ricker, curve.gamma, 1.0),
        (phi - curve.alpha) / jnp.where(ricker, 1.0, curve.beta),
    )
    return jnp.where(persists, ssb / phi, 0.0)
