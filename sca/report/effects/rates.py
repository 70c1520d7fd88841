"""What the random effects make of survival and catchability, from the equations."""

import jax.numpy as jnp

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.design import Design
from sca.dynamics.unpacking import history
from sca.dynamics.values import look_up, varied


def log_survival(design: Design, values: Array) -> Array:
    """Survivors over those that mortality would leave: later year, sex, older age."""
    survival = history(design, values)[0].survival
    assert survival is not None
    return jnp.log(survival[:-1])


def catchability(design: Design, values: Array) -> Array:
    """With any walk, random deviation and covariate: year, fleet, sex."""
    factor = varied(jnp.ones_like(design.effort), design.catchability_factor, values)
    return look_up(values, design.positions.catchability) * factor[..., None]
