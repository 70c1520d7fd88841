"""Stock-recruit curves, and the recruitment at which a stock replaces itself."""

import jax.numpy as jnp

from sca.dynamics.arrays import Each
from sca.forms.recruitment import Curve


def recruits(curve: Curve, ssb: Each) -> Each:
    crowd = ssb if curve.power is None else ssb**curve.power
    return ssb * jnp.exp(-curve.gamma * crowd) / (curve.alpha + curve.beta * ssb)


def equilibrium_recruits(curve: Curve, ssb_per_recruit: Each) -> Each:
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
    if curve.power is not None:
        ssb = jnp.where(persists, ssb, 1.0) ** (1 / curve.power)
    return jnp.where(persists, ssb / phi, 0.0)
