"""Recruitment deviations that are parameters. Their years begin before the stock's first."""

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, ByYear, Values
from sca.dynamics.design import Design, Deviations
from sca.dynamics.term import sd_of

ByYearClass = Float[Array, "... year_class"]  # for each area, where each has its own


def _own(design: Design) -> Deviations:
    assert design.stock_recruit is not None and design.stock_recruit.deviations is not None
    return design.stock_recruit.deviations


def stated_deviations(design: Design, values: Values) -> ByYearClass:
    """The parameters themselves, and 0 in a year without one."""
    own = _own(design)
    return jnp.where(own.at >= 0, values[own.at], 0.0)


def deviations(design: Design, values: Values) -> ByYearClass:
    """Those of a run that sums to zero act less their mean."""
    runs, stated = _own(design).centred, stated_deviations(design, values)
    return stated - (stated @ runs.T / runs.sum(1)) @ runs


def deviation_sd(design: Design, values: Values) -> ByYearClass:
    """The year classes before the first year have the first year's."""
    assert design.stock_recruit is not None
    sd = sd_of(design.stock_recruit.noise, values)
    return jnp.concatenate([jnp.repeat(sd[:1], len(design.biology.ages) - 1), sd])


def strengths(design: Design, values: Values) -> ByYearClass:
    """Each year class over what the curve gives."""
    correction = _own(design).correction * deviation_sd(design, values) ** 2 / 2
    return jnp.exp(deviations(design, values) - correction)


def shifts(design: Design, values: Values) -> Float[Array, " _year"]:
    """The factor of `recruitment_shift`, from the year before the first."""
    at = None if design.stock_recruit is None else design.stock_recruit.shift_at
    return jnp.ones(len(design.effort) + 1) if at is None else jnp.exp(values[at])


def relative_recruitment(design: Design, values: Values) -> ByYear:
    """exp(deviation) in each of the stock's years."""
    return jnp.exp(deviations(design, values)[-len(design.effort) :])
