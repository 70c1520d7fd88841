"""Draws about a mode that keep to its normal approximation, in a stock whose rates are solved.

Such a stock must give its catch whatever its parameters. An error in them compounds over the years,
so a straight step from the mode often leaves it with no fish, which the data rule out. Each draw's
level of recruitment is therefore set to give the last SSB that the delta method has for that draw.
"""

import jax.numpy as jnp
import numpy as np
from jax import lax

from sca.cores import available_cores
from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.design import Design
from sca.dynamics.spawning import fecundity_at_age, ssb_at_age
from sca.dynamics.unpacking import history
from sca.inputs.specification import Specification
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design

WIDEST = 1.0  # the most that the log of the level is moved
HALVINGS = 13


def levelled(
    spec: Specification, mode: np.ndarray, drawn: np.ndarray, near: np.ndarray, share: float
) -> np.ndarray:
    """Each of `near` lies that small `share` of the way from the mode to its draw."""
    design, cores = build_design(spec), available_cores()
    at_mode, *beside = over_draws(_last_log_ssb, design, np.vstack([mode, near]), cores=cores)
    wanted = at_mode + (np.array(beside) - at_mode) / share
    return over_draws(_with_last_ssb, design, drawn, wanted, cores=cores)


def _last_log_ssb(design: Design, values: Array) -> Array:
    processes, stock = history(design, values)
    ssb = ssb_at_age(design, stock, fecundity_at_age(design, processes, stock))
    return jnp.log(ssb[-1].sum())


def _with_last_ssb(design: Design, values: Array, wanted: Array) -> Array:
    assert design.stock_recruit is not None
    level_at = design.stock_recruit.level_at

    def moved(shift: Array) -> Array:
        return values.at[level_at].multiply(jnp.exp(shift))

    def halve(step: Array, shift: Array) -> Array:
        too_many = _last_log_ssb(design, moved(shift)) > wanted
        return shift + jnp.where(too_many, -1, 1) * WIDEST / 2 ** (step + 1)

    return moved(lax.fori_loop(0, HALVINGS, halve, 0.0))
